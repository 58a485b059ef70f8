"""A request follows the exchanges at its premises, wherever they are recorded."""

from typing import Any

from accounts.audit.models import record
from accounts.customers.models import Meter, ServiceAccount
from accounts.logins.models import User
from accounts.refusals import Refusal
from programs.non_standard_meter.models import MeterOptOut, open_opt_out

Stage = MeterOptOut.Status


def follow_exchange(new: Meter, by: User, **signal: Any) -> None:
    if new.is_production:
        return
    for account in ServiceAccount.objects.locked().filter(premises=new.premises_id):
        opt_out = open_opt_out(account)
        if opt_out and new.is_ami:
            _digital_meter_fitted(opt_out, new, by)
        elif opt_out and opt_out.status == Stage.ACKNOWLEDGED and opt_out.is_paid:
            opt_out.status = Stage.IN_SERVICE
            # The monthly fee runs from this day, so it cannot be before the customer asked.
            opt_out.installed_date = max(new.in_place.start, opt_out.requested_date)
            opt_out.save()
            record(account, by, "Fitted a non-standard meter")


def _digital_meter_fitted(opt_out: MeterOptOut, new: Meter, by: User) -> None:
    account = opt_out.account
    if opt_out.status == Stage.IN_SERVICE and account.service.end > new.in_place.start:
        raise Refusal(
            "non_standard_meter",
            f"Account {account} pays for a meter that is read by hand. "
            "Fit one of those, or have that program ended first.",
        )
    if opt_out.status in (Stage.IN_SERVICE, Stage.RETURNING):
        opt_out.status = Stage.ENDED
        opt_out.save()
        record(account, by, "Fitted a digital meter")
