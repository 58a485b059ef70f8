from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import Customer, ServiceAccount
from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin, admin_url, reason_field
from billing.rating.facts import Device
from billing.unmetered import inventory
from billing.unmetered.models import UnmeteredDevice

_CORRECTS_BILLS = "Bills that are already issued for those days are corrected, and the customer is told."


@admin.register(UnmeteredDevice)
class UnmeteredDeviceAdmin(RecordAdmin[UnmeteredDevice]):
    list_display = ["description", "account", "count", "watts", "hours", "per", "start_date", "end_date"]
    list_select_related = ["account"]
    list_filter = [("end_date", admin.EmptyFieldListFilter)]
    search_fields = ["account__number__exact", "description"]
    account_panel = ("description", "count", "watts", "hours", "per", "start_date", "end_date")


class _WithFigures(Operation):
    permission = "billing.change_unmetereddevice"
    count = forms.IntegerField(label="How many", min_value=0, max_value=100_000)
    watts = forms.DecimalField(
        label="Watts each",
        max_digits=8,
        decimal_places=2,
        help_text="With ballasts, transformers and controls. For a cable power supply, the greater of its rated "
        "input and its test load.",
    )
    hours = forms.DecimalField(
        label="Hours of use", max_digits=6, decimal_places=2, help_text="Dusk to dawn is 4,140 a year (sheet 41-4)."
    )
    per = forms.ChoiceField(label="In", choices=UnmeteredDevice.Per.choices)
    reason = reason_field(is_shown=True)
    is_checked = forms.BooleanField(
        label="I have checked the figures", required=False, help_text="Needed only if a bill would be implausibly high."
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        if isinstance(self.subject, UnmeteredDevice):
            self.initial = self.subject.device.model_dump()


class _WithDevice(_WithFigures):
    description = forms.CharField(max_length=100, help_text="As the bill shows it.")
    start_date = DayField()
    end_date = DayField(required=False, help_text="The first day without it, if that is known.")
    field_order = ["description", "count", "watts", "hours", "per", "start_date", "end_date"]

    @property
    def device(self) -> Device:
        return Device.model_validate({name: self.cleaned_data[name] for name in Device.model_fields})


@ServiceAccountAdmin.offers
class AddDevice(_WithDevice):
    title = "List unmetered equipment"
    route = "list-unmetered-equipment"
    explanation = f"On an unmetered rate, the list replaces any agreed kWh from its first day. {_CORRECTS_BILLS}"

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return subject.customer.kind != Customer.Kind.RESIDENTIAL

    def perform(self) -> UnmeteredDevice:
        given = self.cleaned_data
        return inventory.add_device(
            self.subject, self.device, self.by, given["reason"], self.today, is_checked=given["is_checked"]
        )


@UnmeteredDeviceAdmin.offers
class ChangeDevice(_WithFigures):
    title = "Change it from a day"
    route = "change-it-from-a-day"
    explanation = f"For equipment that was added to, altered or taken out (a count of 0). {_CORRECTS_BILLS}"
    from_date = DayField()
    field_order = ["from_date"]

    def perform(self) -> HttpResponse:
        inventory.change_device(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return redirect(admin_url(self.subject.account))


@UnmeteredDeviceAdmin.offers
class CorrectDevice(_WithDevice):
    title = "Correct a mistake"
    route = "correct-a-mistake"
    explanation = f"For figures that were never right. A count of 0 strikes it out. {_CORRECTS_BILLS}"

    def perform(self) -> HttpResponse:
        given = self.cleaned_data
        inventory.correct_device(
            self.subject, self.device, self.by, given["reason"], self.today, is_checked=given["is_checked"]
        )
        return redirect(admin_url(self.subject.account))
