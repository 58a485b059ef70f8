from collections.abc import Iterable
from datetime import date

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing import hooks
from billing.ledger.models import Postponement
from billing.ledger.posting import resettle


def postpone(
    account: ServiceAccount,
    *,
    from_date: date | None,
    to_date: date,
    reason: Postponement.Reason,
    by: User | None,
    today: date,
) -> Postponement:
    """Put off whatever is due on one day, or with no day, whatever is waiting for a bill.

    The caller holds the account's lock, reconsiders the account and tells the customer.
    """
    postponement = Postponement.objects.create(
        account=account,
        reason=reason,
        from_date=from_date,
        to_date=to_date,
        made_date=today,
        last_entry=account.ledger.latest("pk"),
    )
    resettle(account.pk)
    record(account, by, f"Moved what was due {from_date or 'with the next bill'} to {to_date}", reason.label)
    if from_date:
        for each in hooks.everyone:
            each.due_date_moved(account, from_date, to_date, today)
    return postponement


def date_now(due_date: date, set_date: date, postponements: Iterable[Postponement]) -> date:
    """Follow a due date through whatever has put it off since the day that it was set."""
    for postponement in sorted(postponements, key=lambda each: each.pk):
        if postponement.from_date == due_date and postponement.made_date >= set_date:
            due_date = postponement.to_date
    return due_date
