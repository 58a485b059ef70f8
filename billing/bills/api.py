from functools import cached_property
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, FileView, Kwh, Money, Shape
from accounts.remembering import only_reading
from billing.bills import wording
from billing.bills.differences import COUNTERPARTS, difference
from billing.bills.models import Bill
from billing.bills.views import pdf_response
from billing.ledger.api import StatementSerializer
from billing.rating.book import Book
from billing.tariffs.library import current_book


class LineSerializer(Shape):
    code = serializers.CharField()
    description = serializers.CharField()
    quantity = serializers.CharField()
    unit = serializers.CharField()
    price = serializers.CharField(help_text="Per unit. Where the unit is $, a fraction: 0.02 is 2%.")
    amount = Money()
    sheet = serializers.CharField(allow_blank=True)
    explanation = serializers.CharField(allow_blank=True)


class ExtraSerializer(Shape):
    description = serializers.CharField()
    amount = Money()


class BillSerializer(serializers.ModelSerializer[Bill]):
    first_day = serializers.DateField(source="start_date")
    last_day = serializers.DateField(source="period.last_day")
    delivered_kwh = Kwh(source="delivered_wh")
    received_kwh = Kwh(source="received_wh")
    estimated_kwh = Kwh(source="estimated_wh")
    amp_amount = Money(source="details.amp_amount", required=False, help_text="Only on the Average Monthly Plan.")
    amount_due = Money()
    amount_due_if_late = Money()
    statement = StatementSerializer(help_text="What the bill asked for when it was issued, with each date.")
    replaced_by = serializers.IntegerField(source="replaced_by.pk", allow_null=True)
    notes = serializers.SerializerMethodField()
    extras = ExtraSerializer(source="stored_extras", many=True, help_text="What else makes up the amount due.")
    lines = serializers.SerializerMethodField()

    class Meta:
        model = Bill
        fields = (
            *("id", "billing_month", "first_day", "last_day", "issue_date", "due_date", "rate_code", "rate_name"),
            *("delivered_kwh", "received_kwh", "estimated_kwh", "is_estimated"),
            *("is_statement", "total", "amp_amount", "previous_balance", "amount_due", "amount_due_if_late"),
            *("replaces", "replaced_by", "notes", "lines", "extras", "statement"),
        )

    @cached_property
    def book(self) -> Book:
        return current_book()

    def get_notes(self, bill: Bill) -> list[str]:
        return [*wording.notes(bill), *bill.remarks]

    @extend_schema_field(LineSerializer(many=True))
    def get_lines(self, bill: Bill) -> list[dict[str, str]]:
        return [
            line.to_json() | {"explanation": wording.explanation(self.book, bill.month, line)} for line in bill.lines
        ]


class AgainstSerializer(Shape):
    against = serializers.ChoiceField(list(COUNTERPARTS), default="previous")


class PartSerializer(Shape):
    code = serializers.CharField()
    description = serializers.CharField()
    amount = Money()


class ExplanationSerializer(Shape):
    compared_with = serializers.IntegerField(source="other.pk", allow_null=True, help_text="Null if there is none.")
    difference = Money(source="amount")
    parts = PartSerializer(many=True)


class Bills(AccountView):
    serializer_class = BillSerializer

    @extend_schema(summary="Bills that stand, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        bills = self.account.bills.standing().select_related("replaces", "replacement", "demand")
        return self.page_of(bills.prefetch_related("account__postponements"))


class BillView(AccountView):
    @property
    def bill(self) -> Bill:
        return get_object_or_404(self.account.bills, pk=self.kwargs["id"])


class OneBill(BillView):
    serializer_class = BillSerializer

    @extend_schema(summary="One bill, even if it has been replaced")
    def get(self, request: Request, **path: Any) -> Response:
        return self.reply(self.bill)


class BillPdf(FileView, BillView):
    @extend_schema(summary="The bill as a PDF", responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, **path: Any) -> HttpResponse:
        return pdf_response(self.bill)


class Explanation(BillView):
    serializer_class = ExplanationSerializer

    @extend_schema(summary="Why the bill differs from another", parameters=[AgainstSerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        bill = self.bill
        against = self.given(AgainstSerializer, request.query_params)["against"]
        return self.reply(difference(bill, COUNTERPARTS[against](bill)))
