from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Money
from billing.ledger.balances import activity
from billing.ledger.models import LedgerEntry


class LedgerEntrySerializer(serializers.ModelSerializer[LedgerEntry]):
    balance = Money(help_text="The account's, after this entry.")

    class Meta:
        model = LedgerEntry
        fields = ["id", "kind", "description", "amount", "balance", "entry_date", "due_date", "bill"]


class Ledger(AccountView):
    serializer_class = LedgerEntrySerializer

    @extend_schema(summary="Charges (positive) and credits, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(activity(self.account))
