from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import AccountView, Figure, FileView, Kwh, Money, Shape
from accounts.api.figures import Figures, NamedFigureSerializer, figures_as_json
from accounts.customers.models import ServiceAccount
from accounts.remembering import only_reading
from billing.bills import wording
from billing.bills.differences import COUNTERPARTS, difference
from billing.bills.models import Bill
from billing.bills.views import pdf_response
from billing.ledger.api import StatementSerializer
from billing.ledger.postponing import date_now
from billing.rating.book import Book
from billing.tariffs.api import BillingMonth
from billing.tariffs.library import current_book


class LineSerializer(Shape):
    code = serializers.CharField(help_text="Such as base, energy or sales_tax. Each rider and program has its own.")
    description = serializers.CharField()
    quantity = Figure()
    unit = serializers.CharField(help_text="Such as kWh, kW, month, bill or $. A new tariff may bring others.")
    price = Figure(help_text="Per unit. Where the unit is $, a fraction: 0.02 is 2%.")
    amount = Money()
    sheet = serializers.CharField(allow_blank=True)
    working = serializers.CharField(allow_blank=True, help_text="The quantity times the price, in words.")
    explanation = serializers.CharField(allow_blank=True)


class ExtraSerializer(Shape):
    description = serializers.CharField()
    amount = Money()


class DialReadSerializer(Shape):
    date = serializers.DateField(source="day")
    value = serializers.IntegerField(help_text="What the dials showed.")


class MeterLineSerializer(Shape):
    number = serializers.CharField()
    register = serializers.CharField(help_text="One of delivered, received and produced.")
    kwh = Kwh(source="wh", help_text="As measured: without any estimate of a gap, or metering adjustment.")
    previous = DialReadSerializer(allow_null=True, help_text="Null with no dial read inside the account's dates.")
    present = DialReadSerializer(allow_null=True)
    multiplier = Figure(allow_null=True, help_text="Null unless the use is counted between dial reads.")
    is_rollover = serializers.BooleanField()
    is_share = serializers.BooleanField(help_text="The reads span other days too, so `kwh` is a share by time.")
    is_adjusted = serializers.BooleanField(help_text="`kwh` is not what the reads give, as after a failed meter test.")


class BillSummarySerializer(serializers.ModelSerializer[Bill]):
    billing_month = BillingMonth()
    first_day = serializers.DateField(source="start_date")
    last_day = serializers.DateField(source="period.last_day")
    current_due_date = serializers.SerializerMethodField(help_text="The printed `due_date`, unless it was put off.")
    delivered_kwh = Kwh(source="delivered_wh")
    is_corrected = serializers.BooleanField(source="revision", help_text="It replaces an earlier bill.")

    class Meta:
        model = Bill
        fields = [
            *("id", "billing_month", "first_day", "last_day", "issue_date", "due_date", "current_due_date"),
            *("rate_code", "rate_name", "delivered_kwh", "is_estimated", "is_corrected", "is_statement", "total"),
        ]

    def get_current_due_date(self, bill: Bill) -> date:
        return date_now(bill.due_date, bill.issue_date, bill.account.postponements.all())


class BillSerializer(BillSummarySerializer):
    received_kwh = Kwh(source="received_wh")
    estimated_kwh = Kwh(source="estimated_wh")
    amp_amount = Money(source="details.amp_amount", required=False, help_text="Only on the Average Monthly Plan.")
    amount_due = Money()
    amount_due_if_late = Money()
    late_fee_date = serializers.DateField(help_text="The last day with no late fee, as printed.")
    statement = StatementSerializer(help_text="What the bill asked for when it was issued, with each date.")
    replaced_by = serializers.IntegerField(source="replaced_by.pk", allow_null=True)
    notes = serializers.SerializerMethodField()
    what_to_pay = serializers.SerializerMethodField(help_text="As printed. It is empty once the bill is replaced.")
    figures = serializers.SerializerMethodField(help_text="Each amount and date in `notes` and `what_to_pay`.")
    extras = ExtraSerializer(source="stored_extras", many=True, help_text="What else makes up the amount due.")
    sums = serializers.SerializerMethodField(help_text="The steps from the charges to the amount due, which is last.")
    lines = serializers.SerializerMethodField()
    meters = MeterLineSerializer(many=True, help_text="Empty for unmetered service, and on the oldest bills.")

    class Meta(BillSummarySerializer.Meta):
        fields = [
            *BillSummarySerializer.Meta.fields,
            *("received_kwh", "estimated_kwh", "amp_amount", "previous_balance", "amount_due", "amount_due_if_late"),
            *("late_fee", "late_fee_date", "replaces", "replaced_by", "notes", "what_to_pay", "figures"),
            *("lines", "extras", "sums", "statement", "meters"),
        ]

    @cached_property
    def book(self) -> Book:
        return current_book()

    def get_notes(self, bill: Bill) -> list[str]:
        return [*wording.notes(bill), *bill.remarks]

    def get_what_to_pay(self, bill: Bill) -> str:
        return "" if bill.replaced_by else wording.what_to_pay(bill)

    @extend_schema_field(NamedFigureSerializer(many=True))
    def get_figures(self, bill: Bill) -> list[dict[str, str | None]]:
        figures = figures_as_json([wording.notes(bill), self.get_what_to_pay(bill)])
        return [*figures, *bill.working.get("remark_figures", [])]

    @extend_schema_field(ExtraSerializer(many=True))
    def get_sums(self, bill: Bill) -> list[dict[str, str]]:
        return [{"description": what, "amount": f"{amount:.2f}"} for what, amount in wording.sums(bill)]

    @extend_schema_field(LineSerializer(many=True))
    def get_lines(self, bill: Bill) -> list[dict[str, str]]:
        return [
            {
                **line.to_json(),
                "working": wording.working(line),
                "explanation": wording.explanation(self.book.at_edition(bill.edition), bill.month, line),
            }
            for line in bill.lines
        ]


def bill_summaries(account: ServiceAccount) -> QuerySet[Bill]:
    """The bills that stand, without the columns that make them heavy."""
    bills = account.bills.standing().defer("stored_lines", "working", "stored_extras", "remarks", "details")
    return bills.prefetch_related("account__postponements")


class AgainstSerializer(Shape):
    against = serializers.ChoiceField(
        list(COUNTERPARTS), default="previous", help_text="Which bill to compare it with."
    )


class PartSerializer(Shape):
    code = serializers.CharField(help_text="A cause such as days, use, season or price_fca, or else a line's code.")
    title = serializers.CharField(source="label", help_text="A word or two, for a chart.")
    description = serializers.CharField()
    figures = Figures("description")
    amount = Money()


class ExplanationSerializer(Shape):
    compared_with = serializers.IntegerField(source="other.pk", allow_null=True, help_text="Null if there is none.")
    other_bill = BillSummarySerializer(source="other", allow_null=True)
    difference = Money(source="amount")
    parts = PartSerializer(many=True)


class BillSummaries(AccountView):
    serializer_class = BillSummarySerializer

    @extend_schema(summary="Bills that stand, in brief and newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        return self.page_of(bill_summaries(self.account))


class Bills(AccountView):
    serializer_class = BillSerializer

    @extend_schema(summary="Bills that stand, newest first", responses=serializer_class(many=True))
    def get(self, request: Request, **path: Any) -> Response:
        bills = self.account.bills.standing().select_related("replaces", "replacement", "demand")
        return self.page_of(bills.prefetch_related("account__postponements", "price_differences"))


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
        return pdf_response(self.bill, self.rights)


class Explanation(BillView):
    serializer_class = ExplanationSerializer

    @extend_schema(summary="Why the bill differs from another", parameters=[AgainstSerializer])
    @only_reading()
    def get(self, request: Request, **path: Any) -> Response:
        bill = self.bill
        against = self.given(AgainstSerializer, request.query_params)["against"]
        return self.reply(difference(bill, COUNTERPARTS[against](bill)))
