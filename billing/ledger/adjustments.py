from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import is_reversed, post, post_one, reversal_of, source_by_hand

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
    hooks.reconsider(account, today)
    added = _("We added a charge of %(charge)s") if amount > 0 else _("We added a credit of %(credit)s")
    subject = say(added, charge=amount, credit=-amount)
    send_with_statement(account, Message("adjustment", subject, [description], account.url("payments")), today)
    return entry


def can_cancel(entry: LedgerEntry) -> bool:
    is_a_return = entry.purpose == Purpose.PAYMENT
    is_a_lowered_fee = entry.kind == Kind.LATE_FEE and entry.amount < 0
    # Later corrections count on a price difference. It is waived by an adjustment, or undone by superseding again.
    is_counted_on = entry.purpose == Purpose.PRICE_DIFFERENCE
    return entry.kind in CANCELLABLE and not (is_a_return or is_a_lowered_fee or is_counted_on or is_reversed(entry))


def cancellation_of(entry: LedgerEntry, today: date, by: User | None = None) -> LedgerEntry:
    """Reverse what is left of an entry, allowing for anything by which it has been lowered already."""
    reversal = reversal_of(entry, _("%(entry)s, canceled") % {"entry": entry}, today, by)
    is_reduction = Q(kind=Kind.LATE_FEE) | Q(kind=Kind.ADJUSTMENT, purpose=Purpose.PRICE_DIFFERENCE)
    reductions = LedgerEntry.objects.filter(is_reduction, account=entry.account_id, against=entry)
    reversal.amount -= sum_of(reductions)
    return reversal


@transaction.atomic
def cancel_entry(entry: LedgerEntry, by: User, reason: str, today: date) -> None:
    """Waive a fee, or undo an adjustment."""
    account = entry.account.lock()
    if not can_cancel(entry):
        raise Refusal("not_cancellable", "Only a fee or an adjustment can be cancelled, and only once.")
    cancellation = cancellation_of(entry, today, by)
    post([cancellation])
    record(account, by, f"Cancelled '{entry}', {dollars(entry.amount)}", reason)
    hooks.reconsider(account, today)
    if cancellation.amount > 0:
        subject = say(_("We took back a credit of %(amount)s"), amount=cancellation.amount)
    else:
        subject = say(_("We canceled a charge of %(amount)s"), amount=-cancellation.amount)
    send_with_statement(account, Message("adjustment", subject, [entry.description], account.url("payments")), today)
