from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest
from django.utils.html import format_html_join

from accounts.forms import MoneyField
from accounts.periods import spell
from accounts.staff.operations import Operation, RecordAdmin
from billing.requests import handling
from billing.requests.meter_tests.admin import next_steps, result_field, since_field, tested_field
from billing.requests.models import ServiceRequest

Kind = ServiceRequest.Kind


@admin.register(ServiceRequest)
class ServiceRequestAdmin(RecordAdmin[ServiceRequest]):
    list_display = ["__str__", "account", "status", "opened_date", "deadline"]
    list_select_related = ["account"]
    list_filter = ["status", "kind"]
    view_on_site = False
    search_fields = ["account__number__exact"]
    account_panel = ("kind", "status", "opened_date")
    fields = [
        "account",
        "kind",
        "status",
        "opened_date",
        "deadline",
        "meter",
        "meter_test",
        "feet",
        "monthly_kwh",
        "conversation",
    ]

    def get_ordering(self, request: HttpRequest) -> list[Any]:
        """The queue: open ones first, hazards before outages before the rest, and the oldest of each first."""
        is_closed = Case(When(status__in=ServiceRequest.OPEN, then=0), default=1)
        urgency = Case(When(kind=Kind.HAZARD, then=0), When(kind=Kind.OUTAGE, then=1), default=2)
        return [is_closed.asc(), urgency.asc(), "pk"]

    def deadline(self, request: ServiceRequest) -> str:
        if request.due_date is None or not request.is_open:
            return "-"
        return f"Missed: {spell(request.due_date)}" if request.is_overdue else spell(request.due_date)

    def conversation(self, request: ServiceRequest) -> str:
        rows = (("Us" if each.is_from_us else "Customer", each.text) for each in request.messages.all())
        return format_html_join("", "<p><b>{}:</b> {}</p>", rows)


class OnRequest(Operation):
    permission = "billing.change_servicerequest"
    text = forms.CharField(
        max_length=handling.LONGEST_MESSAGE, widget=forms.Textarea, help_text="The customer reads this."
    )

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return subject.is_open


@ServiceRequestAdmin.offers
class Reply(OnRequest):
    title = "Reply"
    route = "reply"

    def perform(self) -> str:
        handling.reply(self.subject, self.cleaned_data["text"], self.by, self.today)
        return "The customer is told."


@ServiceRequestAdmin.offers
class PriceTheLine(OnRequest):
    title = "Price the line"
    route = "price-the-line"
    cost = MoneyField(label="Cost of the whole line", min_value=0)
    cost_of_free_feet = MoneyField(label="Cost of 300 feet, with transformer and meter", min_value=0)

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return subject.is_open and subject.kind == Kind.LINE_EXTENSION

    def perform(self) -> str:
        given = self.cleaned_data
        return handling.price_line(
            self.subject, given["cost"], given["cost_of_free_feet"], given["text"], self.by, self.today
        )


@ServiceRequestAdmin.offers
class Close(OnRequest):
    title = "Close"
    route = "close"
    explanation = "Any fee follows from the result."
    error_percent = result_field(required=False)
    tested_date = tested_field()
    since_date = since_field()
    is_ct = forms.BooleanField(label="It is a CT meter", required=False)
    is_waived = forms.BooleanField(label="The test was due anyway, or the reading was wrong", required=False)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if self.subject.kind != Kind.METER_TEST:
            for name in ("error_percent", "tested_date", "since_date", "is_ct"):
                del self.fields[name]

    def perform(self) -> str:
        handling.close(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        closed = "It is closed, and the customer is told."
        test = self.subject.meter_test
        return f"{closed} {next_steps(test)}" if test else closed
