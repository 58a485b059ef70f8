from datetime import date, timedelta

from django.db import transaction

from accounts.customers.contact import update_contact
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.sharing.inviting import require_owner
from billing import hooks
from billing.autopay.enrolling import active_autopay
from billing.bills.moving_out import move_out
from billing.deposits.requiring import open_deposit

FURTHEST_AHEAD = timedelta(days=60)


def check_date(day: date, today: date) -> None:
    if not today < day <= today + FURTHEST_AHEAD:
        raise Refusal("bad_date", f"Choose a day from tomorrow to {spell(today + FURTHEST_AHEAD)}.")


def what_stopping_means(account: ServiceAccount, today: date) -> list[str]:
    return [
        "Service ends as that day begins, and we send a final bill. Any credit left after it is refunded.",
        *["Your deposit and its interest come off the final bill."] * bool(open_deposit(account)),
        *["Autopay does not move to a new address."] * bool(active_autopay(account)),
        *(line for each in hooks.everyone for line in each.moving_out(account, today)),
    ]


@transaction.atomic
def stop_service(
    account: ServiceAccount, stop_date: date | None, by: User, today: date, mailing_address: str = ""
) -> ServiceAccount:
    """With no date, it calls off a stop that is still to come."""
    require_owner(account := account.lock(), by)
    if today >= account.service.end:
        raise Refusal("account_closed", "This service has ended. To have it again, apply to start it.")
    if stop_date:
        check_date(stop_date, today)
    if mailing_address:
        update_contact(account, by, mailing_address=mailing_address)
    return move_out(account, stop_date, by, today)
