from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest
from django.utils.html import format_html_join

from accounts.figures import dollars
from accounts.forms import MoneyField
from accounts.periods import spell
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.deposits.rules import is_home
from billing.requests import handling
from billing.requests.advances import steps as advances
from billing.requests.meter_tests.admin import next_steps, result_field, since_field, tested_field
from billing.requests.models import Advance, ServiceRequest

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
        "its_advance",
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

    @admin.display(description="Advance")
    def its_advance(self, request: ServiceRequest) -> str:
        advance = request.advance
        return f"{dollars(advance.amount)}: {advance.stage.label.lower()}" if advance else "-"

    def conversation(self, request: ServiceRequest) -> str:
        rows = (("Us" if each.is_from_us else "Customer", each.text) for each in request.messages.all())
        return format_html_join("", "<p><b>{}:</b> {}</p>", rows)


@admin.register(Advance)
class AdvanceAdmin(RecordAdmin[Advance]):
    list_display = ["__str__", "request", "account", "amount", "unpaid", "stage"]
    list_select_related = ["request", "account"]
    search_fields = ["account__number__exact"]
    ordering = ["-pk"]
    account_panel = ("quoted_date", "amount", "unpaid", "stage")


@AdvanceAdmin.offers
class StopAsking(Operation):
    title = "Stop asking for it"
    route = "stop-asking-for-it"
    permission = "billing.change_servicerequest"
    explanation = "Its payment came back after work started. To bill the sum instead, post an adjustment afterward."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Advance) -> bool:
        return bool(subject.work_start_date and subject.unpaid)

    def perform(self) -> str:
        advances.stop_asking(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "It is no longer asked for, and the customer is told."


def _has_advance_at(request: ServiceRequest, *stages: Advance.Stage) -> bool:
    advance = request.advance
    return request.is_open and advance is not None and advance.stage in stages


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
    business_advance = MoneyField(
        label="Advance, with taxes",
        required=False,
        min_value=0,
        help_text="The part of the cost that the new revenue will not support. Leave it empty until that is known.",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if is_home(self.subject.account):
            del self.fields["business_advance"]

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return subject.is_open and subject.kind == Kind.LINE_EXTENSION

    def perform(self) -> str:
        return handling.price_line(self.subject, by=self.by, today=self.today, **self.cleaned_data)


@ServiceRequestAdmin.offers
class PriceTemporaryService(OnRequest):
    title = "Price the temporary service"
    route = "price-the-temporary-service"
    explanation = "The two costs are the advance. A new price replaces the last, and refunds anything paid on it."
    installation_cost = MoneyField(min_value=0)
    removal_cost = MoneyField(min_value=0)

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return subject.is_open and subject.kind == Kind.TEMPORARY_SERVICE

    def perform(self) -> str:
        return handling.price_temporary_service(self.subject, by=self.by, today=self.today, **self.cleaned_data)


@ServiceRequestAdmin.offers
class RecordAcceptance(Operation):
    title = "Record their acceptance"
    route = "record-their-acceptance"
    permission = "billing.change_servicerequest"
    explanation = "For an account holder who accepts the quote by phone or on paper."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return _has_advance_at(subject, Advance.Stage.QUOTED)

    def perform(self) -> str:
        advances.accept(self.subject, self.by, self.today, reason=self.cleaned_data["reason"])
        return "It is accepted, and the customer is told how to pay."


@ServiceRequestAdmin.offers
class StartWork(OnRequest):
    title = "Start the work"
    route = "start-the-work"
    explanation = "From now on the customer cannot cancel it."

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        return _has_advance_at(subject, Advance.Stage.PAID)

    def perform(self) -> str:
        advances.start_work(self.subject, self.cleaned_data["text"], self.by, self.today)
        return "The customer is told."


@ServiceRequestAdmin.offers
class CallOff(OnRequest):
    title = "Call it off"
    route = "call-it-off"
    explanation = "All that was paid in advance is refunded."

    @classmethod
    def applies_to(cls, subject: ServiceRequest) -> bool:
        advance = subject.advance
        return subject.is_open and advance is not None and not advance.work_start_date

    def perform(self) -> str:
        handling.cancel(self.subject, self.by, self.cleaned_data["text"])
        return "It is called off, and the customer is told."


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
    unspent = MoneyField(
        label="Advance that the work did not need",
        required=False,
        min_value=0,
        help_text="It is refunded. Close a temporary service only once it has been removed.",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if self.subject.kind != Kind.METER_TEST:
            for name in ("error_percent", "tested_date", "since_date", "is_ct"):
                del self.fields[name]
        if not self.subject.advance:
            del self.fields["unspent"]

    def perform(self) -> str:
        handling.close(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        closed = "It is closed, and the customer is told."
        test = self.subject.meter_test
        return f"{closed} {next_steps(test)}" if test else closed
