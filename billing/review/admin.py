"""The two queues that keep a wild bill from the customer: doubtful readings, and held bills."""

from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone

from accounts.customers.admin import MeterAdmin
from accounts.customers.models import Meter
from accounts.doubts import deciding
from accounts.doubts.capacity import capacity_watts
from accounts.doubts.models import Doubt
from accounts.figures import energy
from accounts.forms import DayField
from accounts.periods import DAY, Period, local_time
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, links_to, reason_field
from billing.bills.admin import BillingExceptionAdmin
from billing.bills.charts import doubt_chart
from billing.bills.models import BillingException
from billing.bills.plausibility import HELD, HeldBill
from billing.review.releasing import release_bill

_READINGS_SHOWN = 10


class _Reading(NamedTuple):
    start_at: datetime
    end_at: datetime
    energy: str
    kw: str


@admin.register(Doubt)
class DoubtAdmin(RecordAdmin[Doubt]):
    list_display = ["meter", "premises", "days", "readings_count", "total", "found_date", "status"]
    list_select_related = ["meter__premises"]
    list_filter = ["status"]
    search_fields = ["meter__number__exact", "meter__premises__street"]
    fields = ["meter", "premises", "bills_waiting", "found_date", "status", "decided_date", "decided_by", "reason"]

    def premises(self, doubt: Doubt) -> str:
        return str(doubt.meter.premises)

    def total(self, doubt: Doubt) -> str:
        return energy(doubt.wh)

    def bills_waiting(self, doubt: Doubt) -> str:
        at_premises = BillingException.objects.filter(account__premises=doubt.meter.premises_id)
        return links_to(at_premises.filter(code__in=HELD, closed_date=None).select_related("account"))

    def page_context(self, request: HttpRequest, row: Doubt) -> dict[str, Any]:
        watts = capacity_watts(row.meter)
        return {
            "charts": [doubt_chart(row)],
            "total": self.total(row),
            "capacity": f"{Decimal(watts) / 1000:,.1f} kW" if watts else "",
            "highest": _highest(row),
            "dial_reads": deciding.dial_reads_behind(row),
        }


def _highest(doubt: Doubt) -> list[_Reading]:
    readings = doubt.readings
    highest_first = np.argsort(-(readings.wh * 3600 // readings.seconds), kind="stable")[:_READINGS_SHOWN]
    return [
        _Reading(
            local_time(start), local_time(end), energy(wh, 1), f"{Decimal(wh * 36) / (10 * (end - start)):,.1f} kW"
        )
        for start, end, wh, _ in readings[highest_first].rows()
    ]


class _Decision(Operation):
    permission = "accounts.change_doubt"
    seen_wh = forms.IntegerField(widget=forms.HiddenInput)
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial["seen_wh"] = self.subject.wh


@DoubtAdmin.offers
class DiscardReadings(_Decision):
    title = "Discard them"
    route = "discard-them"
    explanation = "They stay out of the usage. Until right readings come, bills estimate that time and say so."

    @classmethod
    def applies_to(cls, subject: Doubt) -> bool:
        return subject.is_waiting and not deciding.dial_reads_behind(subject)

    def perform(self) -> str:
        deciding.discard(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "They are discarded. A bill that waited for them goes with the next run, or with Try again."


@DoubtAdmin.offers
class AcceptReadings(_Decision):
    title = "Accept them as true"
    route = "accept-them-as-true"
    explanation = (
        "They join the usage, and the customer sees them. If the service is larger than our record says, "
        "correct the meter's amps or capacity too, or its next readings will wait here again."
    )

    @classmethod
    def applies_to(cls, subject: Doubt) -> bool:
        return subject.status in (Doubt.Status.WAITING, Doubt.Status.DISCARDED)

    def perform(self) -> str:
        deciding.accept(self.subject, by=self.by, now=timezone.now(), **self.cleaned_data)
        return "They are stored. A bill that waited for them is checked in the next run, or with Try again."


@MeterAdmin.offers
class SetReadingsAside(Operation):
    title = "Set readings aside"
    route = "set-readings-aside"
    permission = "accounts.change_doubt"
    explanation = (
        "For readings that are wrong when there are no right ones to import. They are kept under Doubtful readings. "
        "Bills estimate the use on those days instead, and any that were issued are corrected."
    )
    first_day = DayField()
    last_day = DayField()
    is_received = forms.BooleanField(label="Set aside the energy from the customer, not to them", required=False)
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Meter) -> bool:
        return subject.is_ami

    def perform(self) -> Doubt:
        given = self.cleaned_data
        days = Period(given["first_day"], given["last_day"] + DAY)
        return deciding.set_aside(
            self.subject, days, self.by, given["reason"], self.today, is_received=given["is_received"]
        )


@BillingExceptionAdmin.offers
class ReleaseBill(Operation):
    title = "Issue it as it is"
    route = "issue-it-as-it-is"
    permission = "billing.add_bill"
    seen_total = forms.DecimalField(widget=forms.HiddenInput, max_digits=20, decimal_places=2)
    reason = forms.CharField(
        label="How do you know that it is right?", max_length=500, help_text="Kept in the audit trail."
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial["seen_total"] = HeldBill.model_validate(self.subject.held_bill).total

    @property
    def explanation(self) -> str:  # type: ignore[override]
        return f"{self.subject.problem} The customer gets it at once."

    @classmethod
    def applies_to(cls, subject: BillingException) -> bool:
        return subject.closed_date is None and subject.held_bill is not None

    def perform(self) -> str:
        exception = release_bill(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        if not exception.closed_date:
            raise Refusal("still_held", f"It was priced again, and is still held. {exception.problem}")
        return "The bill is issued, from the readings now on file."
