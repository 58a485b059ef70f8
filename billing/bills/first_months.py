"""Confirming a price's assumed first month. It stands here because the bills on file limit how far it can move."""

from django.db import transaction

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, reason_field
from billing.bills.models import Bill
from billing.rating.schedules import parse_schedule
from billing.tariffs.admin import TariffVersionAdmin
from billing.tariffs.forms import MonthField
from billing.tariffs.models import TariffVersion, columns_of


@transaction.atomic
def confirm_first_month(row: TariffVersion, month: Month, by: User, reason: str) -> None:
    """Settle a first month that was assumed. It can move only across months that have no bills."""
    assumed = row.version.first_month
    if month != assumed:
        if Bill.objects.filter(billing_month__gte=str(min(month, assumed))).exists():
            raise Refusal("has_bills", f"Bills have been priced with {assumed} as the first month, so it cannot move.")
        others = TariffVersion.objects.filter(schedule=row.schedule).exclude(pk=row.pk)
        if others.filter(first_month__range=sorted((str(month), str(assumed)))).exists():
            raise Refusal("version_exists", f"That would move it onto or past another version of {row.schedule}.")
    confirmed = parse_schedule(row.document | {"first_month": str(month), "first_month_assumed": False})
    TariffVersion.objects.filter(pk=row.pk).update(**columns_of(confirmed))
    record(None, by, f"Confirmed {month} as the first month of {row}", reason)


@TariffVersionAdmin.offers
class ConfirmFirstMonth(Operation):
    title = "Confirm the first month"
    route = "confirm-the-first-month"
    permission = "billing.add_tariffversion"
    explanation = "Our copy of this sheet has no date, so its first billing month is an assumption."
    first_month = MonthField(label="First billing month")
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: TariffVersion) -> bool:
        return subject.version.first_month_assumed and subject.is_standing

    def perform(self) -> str:
        given = self.cleaned_data
        confirm_first_month(self.subject, given["first_month"], self.by, given["reason"])
        return "The first month is confirmed."
