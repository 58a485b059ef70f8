from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money, Shape
from accounts.api.figures import Figures, NamedFigureSerializer
from billing.ledger.balances import activity
from billing.ledger.models import LedgerEntry
from billing.ledger.statement import statement_of


class LedgerEntrySerializer(serializers.ModelSerializer[LedgerEntry]):
    balance = Money(help_text="The account's, after this entry.")
    description = serializers.SerializerMethodField()
    figures = NamedFigureSerializer(many=True, help_text="Those in `description`. An entry from release 1 has none.")

    class Meta:
        model = LedgerEntry
        fields = [
            "id",
            "kind",
            "description",
            "amount",
            "balance",
            "entry_date",
            "due_date",
            "bill",
            "payment",
            "figures",
        ]

    def get_description(self, entry: LedgerEntry) -> str:
        view = self.context.get("view")
        return view.shown(entry.description) if isinstance(view, Ledger) else entry.description


class StatementPartSerializer(Shape):
    amount = Money()
    due_date = serializers.DateField()


class StatementSerializer(Shape):
    amount_due = Money(help_text="What we ask for: the balance, less what is disputed or on its way.")
    past_due = Money(help_text="The part of the amount due that is due now.")
    parts = StatementPartSerializer(many=True, help_text="The parts that are due later, soonest first.")
    with_next_bill = Money(help_text="The part that can wait for the next bill.")
    disputed = Money()
    on_its_way = Money()
    not_cleared = Money(help_text="Paid, but it stops no cut-off until it clears, after two returned payments.")
    balance = Money(help_text="The sum of the ledger. Negative is a credit.")
    is_prepaid = serializers.BooleanField()
    prepaid_debt = Money(help_text="Earlier debt, which is repaid from top-ups and is not in the balance.")
    top_up_needed = Money(help_text="What brings a prepaid balance above zero, after the earlier debt's share.")
    sentences = serializers.ListField(child=serializers.CharField(), help_text="The same, in words.")
    figures = Figures("sentences")


class AccountStatement(AccountView):
    serializer_class = StatementSerializer

    @extend_schema(summary="What is owed today, and by when")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(statement_of(self.account, self.today))


class Ledger(AccountView):
    serializer_class = LedgerEntrySerializer

    @extend_schema(summary="Charges (positive) and credits, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(activity(self.account))

    def shown(self, description: str) -> str:
        """`billing.overview.api` overrides this, because the ledger knows nothing of saved methods."""
        return description
