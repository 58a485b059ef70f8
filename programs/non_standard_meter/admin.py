from django import forms
from django.contrib import admin
from django.db import transaction

from accounts.audit.models import record
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from accounts.usage.meter_work import exchange_meter
from billing.fees.charging import charge_service_fee
from programs.base import PROGRAMS
from programs.non_standard_meter.models import MeterOptOut

Stage = MeterOptOut.Status
PERMISSION = "programs.change_meteroptout"
MOST_DENIALS = 2


@admin.register(MeterOptOut)
class MeterOptOutAdmin(RecordAdmin[MeterOptOut]):
    list_display = ["__str__", "account", "requested_date", "status", "is_paid"]
    list_select_related = ["account", "fee__remainder"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("requested_date", "status", "installed_date", "denials")


@MeterOptOutAdmin.offers
class Exchange(Operation):
    title = "Record the meter exchange"
    route = "record-the-meter-exchange"
    permission = PERMISSION
    explanation = "It counts from the start of today. Read a non-standard meter before you take it out."
    number = forms.CharField(label="New meter's number", max_length=40)
    register_kwh = forms.IntegerField(label="Its register, in kWh", min_value=0, max_value=10**9, initial=0)

    @classmethod
    def applies_to(cls, subject: MeterOptOut) -> bool:
        return subject.status in (Stage.ACKNOWLEDGED, Stage.RETURNING)

    @transaction.atomic
    def perform(self) -> str:
        account = self.subject.account.lock()
        opt_out = account.meter_opt_outs.get(pk=self.subject.pk)
        is_return = opt_out.status == Stage.RETURNING
        if not (is_return or (opt_out.status == Stage.ACKNOWLEDGED and opt_out.is_paid)):
            raise Refusal("not_paid", "The one-time fee has not been paid.")
        exchange_meter(account.premises, is_ami=is_return, by=self.by, today=self.today, **self.cleaned_data)
        opt_out.status = Stage.ENDED if is_return else Stage.IN_SERVICE
        opt_out.installed_date = opt_out.installed_date or self.today
        opt_out.save()
        record(account, self.by, f"Fitted {'a digital' if is_return else 'a non-standard'} meter")
        return "The exchange is recorded."


@MeterOptOutAdmin.offers
class AccessDenied(Operation):
    title = "Access was denied"
    route = "access-was-denied"
    permission = PERMISSION
    explanation = "The first time is a notice. The second brings the fee, and ends the service."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: MeterOptOut) -> bool:
        return subject.status == Stage.IN_SERVICE

    @transaction.atomic
    def perform(self) -> str:
        account = self.subject.account.lock()
        opt_out = account.meter_opt_outs.get(pk=self.subject.pk)
        opt_out.denials += 1
        opt_out.save()
        charge_service_fee(account, "inaccessible_equipment", self.by, self.cleaned_data["reason"], self.today)
        if opt_out.denials >= MOST_DENIALS:
            PROGRAMS["non-standard-meter"].end(account, "We could not get to the meter twice.", self.today)
        return "It is recorded."
