from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing import hooks
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import post, post_one, reversal_of, source_by_hand

CANCELLABLE = (Kind.FEE, Kind.LATE_FEE, Kind.ADJUSTMENT)


@transaction.atomic
def adjust(
    account: ServiceAccount,
    amount: Decimal,
    description: str,
    by: User,
    reason: str,
    today: date,
    against: LedgerEntry | None = None,
) -> LedgerEntry:
    """Positive is a charge, negative a credit. The customer sees the description, and staff the reason."""
    if not amount:
        raise Refusal("no_amount", "An adjustment of nothing changes nothing.")
    account = account.lock()
    entry = post_one(
        account,
        today,
        kind=Kind.ADJUSTMENT,
        source=source_by_hand(account, today, amount, description, reason),
        description=description,
        amount=amount,
        against=against,
        posted_by=by,
    )
    what = f"{'a charge' if amount > 0 else 'a credit'} of {dollars(abs(amount))}"
    record(account, by, f"Posted {what}: {description}", reason)
    notify(account, Message("adjustment", f"We added {what}", [description], account.url("payments")), today)
    hooks.reconsider(account, today)
    return entry


def can_cancel(entry: LedgerEntry) -> bool:
    return entry.kind in CANCELLABLE and not LedgerEntry.objects.filter(source=f"reversal:{entry.pk}").exists()


@transaction.atomic
def cancel_entry(entry: LedgerEntry, by: User, reason: str, today: date) -> None:
    """Waive a fee, or undo an adjustment."""
    account = entry.account.lock()
    if not can_cancel(entry):
        raise Refusal("not_cancellable", "Only a fee or an adjustment can be cancelled, and only once.")
    post([reversal_of(entry, f"{entry}, cancelled", today, by)])
    record(account, by, f"Cancelled '{entry}', {dollars(entry.amount)}", reason)
    hooks.reconsider(account, today)
