from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.enrollment import switching
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.rating.rates import Rate
from billing.tariffs.library import current_book


@admin.register(RateEnrollment)
class RateEnrollmentAdmin(RecordAdmin[RateEnrollment]):
    list_display = ["account", "rate_code", "start_date", "cause", "stay_end_date"]
    list_select_related = ["account"]
    list_filter = ["cause"]
    search_fields = ["account__number__exact"]
    account_panel = ("rate_code", "start_date", "cause", "stay_end_date", "note")


def _rate(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    try:
        rate_code = Choices(current_book(), account, today).current.rate_code
    except Refusal as refusal:
        return [("Rate", refusal.message)]
    return [("Rate", f"{rate_code.name} ({rate_code.code})")]


ServiceAccountAdmin.summaries.append(_rate)


def rate_choices() -> list[tuple[str, str]]:
    rates = [each for each in current_book().in_force(Month.of(timezone.localdate())) if isinstance(each, Rate)]
    return sorted((code.code, f"{code.code}: {code.name}") for rate in rates for code in rate.codes)


@ServiceAccountAdmin.offers
class SwitchRate(Operation):
    title = "Switch the rate"
    route = "switch-the-rate"
    permission = "billing.add_rateenrollment"
    explanation = "For a customer who asks. The same rules apply as on their own page."
    code = forms.ChoiceField(label="Rate", choices=rate_choices)
    vehicle = forms.CharField(required=False, max_length=100, help_text="For the Electric Vehicle rate.")
    leave_for_good = forms.BooleanField(label="The customer knows that leaving a closed rate is final", required=False)
    reason = reason_field()

    def perform(self) -> str:
        made = switching.switch_rate(self.subject, by=self.by, today=self.today, by_staff=True, **self.cleaned_data)
        return f"Rate {made}."


@ServiceAccountAdmin.offers
class WaiveStay(Operation):
    title = "Waive the stay on the rate"
    route = "waive-the-stay-on-the-rate"
    permission = "billing.change_rateenrollment"
    explanation = "The tariff allows this when the customer's load has changed materially and for good."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        today = timezone.localdate()
        return subject.enrollments.filter(start_date__lte=today, stay_end_date__gt=today, judged_date=None).exists()

    def perform(self) -> str:
        switching.waive_stay(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "The customer can now choose another rate."


@ServiceAccountAdmin.offers
class SetOpeningRate(Operation):
    title = "Set the opening rate"
    route = "set-the-opening-rate"
    permission = "billing.change_rateenrollment"
    explanation = "For an account that comes from another system already on a rate."
    code = forms.ChoiceField(label="Rate", choices=rate_choices)
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Any) -> bool:
        return not subject.bills.exists()

    def perform(self) -> str:
        return f"Rate {switching.set_opening_rate(self.subject, by=self.by, today=self.today, **self.cleaned_data)}."
