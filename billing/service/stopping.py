from datetime import date, timedelta

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.contact import update_contact
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.sharing.inviting import require_owner
from billing import hooks
from billing.autopay.enrolling import active_autopay
from billing.deposits.keeping import credit_deposit
from billing.deposits.requiring import open_deposit
from billing.service.leave_on import is_between_tenants
from billing.service.moving_out import move_out

FURTHEST_AHEAD = timedelta(days=60)


def check_date(day: date, today: date) -> None:
    if not today < day <= today + FURTHEST_AHEAD:
        raise Refusal("bad_date", f"Choose a day from tomorrow to {spell(today + FURTHEST_AHEAD)}.")


def what_stopping_means(account: ServiceAccount, today: date) -> list[str]:
    return [
        *[f"To call off its start altogether, stop it on {spell(account.move_in_date)}."]
        * (today < account.move_in_date),
        "Service ends as the stop date begins, and we send a final bill. Any credit left after it is refunded.",
        *["Your deposit and its interest come off the final bill."] * bool(open_deposit(account)),
        *["Autopay does not move to a new address."] * bool(active_autopay(account)),
        *(line for each in hooks.everyone for line in each.moving_out(account, today)),
    ]


@transaction.atomic
def stop_service(
    account: ServiceAccount, stop_date: date | None, by: User, today: date, mailing_address: str = ""
) -> ServiceAccount:
    """With no date, it calls off a stop that is still to come. One on or before the start calls off the start."""
    require_owner(account := account.lock(), by)
    if today >= account.service.end:
        raise Refusal("account_closed", "This service has ended. To have it again, apply to start it.")
    if stop_date:
        check_date(stop_date, today)
    if stop_date and stop_date <= account.move_in_date:
        return _withdraw(account, by, today)
    if mailing_address:
        update_contact(account, by, mailing_address=mailing_address)
    return move_out(account, stop_date, by, today)


def _withdraw(account: ServiceAccount, by: User, today: date) -> ServiceAccount:
    account.move_out_date = account.move_in_date
    account.save(update_fields=["move_out_date"])
    if open_deposit(account):
        credit_deposit(account, by, "The service never started.", today)
    record(account, by, "Called off the start of service")
    before = account.premises.accounts.not_withdrawn().filter(move_out_date=account.move_in_date).first()
    if before and is_between_tenants(before, account.move_in_date):
        following = account.premises.accounts.not_withdrawn().filter(move_in_date__gt=before.move_in_date).last()
        move_out(before, following.move_in_date if following else None, by, today, "The next tenant withdrew")
    return account
