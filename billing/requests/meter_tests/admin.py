from typing import Any

from django import forms
from django.contrib import admin

from accounts.customers.admin import MeterAdmin
from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from accounts.usage.accuracy import MeterTest
from billing.requests.meter_tests import recording


def result_field(*, required: bool = True) -> forms.DecimalField:
    return forms.DecimalField(
        label="Percent off",
        required=required,
        max_digits=6,
        decimal_places=2,
        help_text="A meter that registers 102% is 2. One that registers 97% is -3. Beyond 0.5, bills are corrected.",
    )


def tested_field() -> DayField:
    return DayField(label="Tested on", required=False, help_text="Leave it empty for today.")


def since_field() -> DayField:
    return DayField(
        label="The error began on",
        required=False,
        help_text=(
            "Only if that is known. Otherwise a fast meter is corrected back to its last test or its fitting, and a "
            "slow one no further than the limit on back-billing."
        ),
    )


def next_steps(test: MeterTest) -> str:
    if test.corrects_readings:
        return "Its bills are being corrected, and later ones will allow for the error. Have the meter exchanged."
    if test.has_failed:
        return (
            "It registers too little to be scaled up. Have it exchanged, and import estimates for the days it missed."
        )
    return "The meter passed."


@admin.register(MeterTest)
class MeterTestAdmin(RecordAdmin[MeterTest]):
    list_display = ["__str__", "meter", "tested_date", "error_percent", "withdrawn_date"]
    list_select_related = ["meter"]
    search_fields = ["meter__number__iexact"]
    ordering = ["-pk"]


@MeterAdmin.offers
class RecordTest(Operation):
    title = "Record a test"
    route = "record-a-test"
    permission = "accounts.add_metertest"
    explanation = (
        "For a test that no customer asked for. Close a customer's request instead. "
        "A pass after a repair ends the correction of an earlier failure."
    )
    error_percent = result_field()
    tested_date = tested_field()
    since_date = since_field()

    def perform(self) -> str:
        test = recording.record_unrequested_test(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return next_steps(test)


class _OnResult(Operation):
    permission = "accounts.add_metertest"
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: MeterTest) -> bool:
        return recording.latest_test(subject.meter) == subject


@MeterTestAdmin.offers
class CorrectResult(_OnResult):
    title = "Correct the result"
    route = "correct-the-result"
    explanation = "Bills are corrected again, within the limit on back-billing. If it failed, any fee is canceled."
    field_order = ["error_percent", "since_date"]
    error_percent = result_field()
    since_date = since_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial["since_date"] = recording.known_start(self.subject)

    def perform(self) -> MeterTest:
        return recording.correct_result(self.subject, by=self.by, today=self.today, **self.cleaned_data)


@MeterTestAdmin.offers
class Withdraw(_OnResult):
    title = "Withdraw it"
    route = "withdraw-it"
    explanation = "For a result that is not this meter's. Its bills go back, and a customer's request is opened again."

    def perform(self) -> str:
        recording.withdraw_test(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "It is withdrawn."
