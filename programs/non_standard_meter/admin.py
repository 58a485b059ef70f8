from django.contrib import admin
from django.db import transaction
from django.utils import timezone

from accounts.meters.admin import ExchangeForm
from accounts.meters.exchanging import record_exchange
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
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
class Exchange(ExchangeForm):
    title = "Record the meter exchange"
    route = "record-the-meter-exchange"
    permission = PERMISSION

    @classmethod
    def applies_to(cls, subject: MeterOptOut) -> bool:
        return subject.status in (Stage.ACKNOWLEDGED, Stage.RETURNING)

    def perform(self) -> str:
        """The request follows the exchange, as it does one that is recorded on the meter's own page."""
        is_return = self.subject.status == Stage.RETURNING
        if not (is_return or self.subject.is_paid):
            raise Refusal("not_paid", "The one-time fee has not been paid.")
        old = self.subject.account.premises.meter_on(self.today)
        if not old:
            raise Refusal("no_meter", "There is no meter in place there. Add one on the premises' page first.")
        record_exchange(old, self.exchange(is_ami=is_return), self.by, timezone.now())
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
