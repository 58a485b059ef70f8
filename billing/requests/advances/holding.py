"""An advance's money.

It is paid like anything else, and taken from the credit that is left once the account's charges are settled. The ledger
never has more of it than has been paid, so no statement, late fee, draft or cut-off can take it for a debt.
"""

from datetime import date
from decimal import ROUND_UP, Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import dollars
from accounts.sentences import say, together
from billing import hooks
from billing.ledger.balances import balance_of, sum_of
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import post_one
from billing.ledger.statement import SMALLEST_PAYMENT, debts_of
from billing.rating.lines import CENT, ZERO
from billing.requests.conversation import tell
from billing.requests.models import Advance


def amount_to_pay(advance: Advance) -> Decimal:
    """Give the payment that would complete it today. Payments settle what the account owes first."""
    if not advance.unpaid:
        return ZERO
    debts = debts_of(advance.account)
    prepayment = debts.prepayment
    if prepayment:
        # The prepaid balance has to stay above zero, and a share of each payment repays old debt.
        needed = advance.unpaid + max(debts.balance + CENT, ZERO)
        needed = min(needed + prepayment.debt, (needed * 100 / (100 - prepayment.percent)).quantize(CENT, ROUND_UP))
    else:
        needed = advance.unpaid + max(debts.balance, ZERO)
    still_to_send = needed - debts.on_its_way
    return max(still_to_send, SMALLEST_PAYMENT) if still_to_send > 0 else ZERO


def how_to_pay(advance: Advance) -> str:
    amount = amount_to_pay(advance)
    if not amount:
        return _("Your payment toward the advance is on its way.")
    told = [say(_("%(unpaid)s of the advance is still to be paid."), unpaid=advance.unpaid)]
    if amount > advance.unpaid:
        told.append(say(_("Payments go to your account first, so today it takes %(to_pay)s."), to_pay=amount))
    if not advance.work_start_date:
        told.append(_("Work starts once it is paid."))
    return together([*told, _("It brings no late fee or cut-off, and autopay will not take it.")])


def collect(advance: Advance, today: date) -> None:
    amount = _money_to_spare(advance)
    if amount <= 0:
        return
    description = _("Advance for your request: %(kind)s") % {"kind": advance.request.get_kind_display().lower()}
    _post(advance, amount, description, today)
    advance.unpaid -= amount
    advance.save(update_fields=["unpaid"])
    record(advance.account, None, f"Took {dollars(amount)} toward {str(advance).lower()}")
    received = say(_("We have put %(amount)s toward your advance."), amount=amount)
    tell(
        advance.request,
        None,
        together([received, how_to_pay(advance) if advance.unpaid else _("It is paid in full.")]),
        today,
    )


def let_go_of_what_was_not_paid(advance: Advance, today: date) -> None:
    """A payment that it rested on has come back. Money that was paid afterward was for service, and is left alone."""
    lost = ZERO
    for entry in _takings(advance):
        paid = sum_of(advance.account.allocations.filter(charge=entry, credit__lt=entry.pk))
        short = _left_of(entry) - paid
        if short > 0:
            _post(advance, -short, _("Advance, not paid after all"), today, against=entry)
            lost += short

    # Settlement fills the gap from any other credit, such as a prepaid balance, which was never meant for it.
    kept = advance.held - lost
    may_keep = min(kept, _paid_since_acceptance(advance))
    if may_keep < advance.held and hooks.prepaid([advance.account]):
        may_keep = ZERO
    if kept > may_keep:
        give_back(advance, kept - may_keep, today, description=_("Advance, not paid after all"))
        lost += kept - may_keep
    if not lost:
        return
    advance.unpaid += lost
    advance.save(update_fields=["unpaid"])
    record(advance.account, None, f"Found {dollars(lost)} of {str(advance).lower()} unpaid", "A payment came back")
    tell(advance.request, None, together([_("A payment did not reach us."), how_to_pay(advance)]), today)


def give_back(advance: Advance, amount: Decimal, today: date, *, description: str) -> None:
    """Return this much to the account, as if it had never been taken. The caller updates the advance."""
    for entry in _takings(advance):
        part = min(amount, _left_of(entry))
        if part > 0:
            _post(advance, -part, description, today, against=entry)
            amount -= part


def _money_to_spare(advance: Advance) -> Decimal:
    """Only what has been paid since it was accepted can have been meant for it."""
    if not advance.unpaid:
        return ZERO
    account = advance.account
    credit = -balance_of(account)
    # Those payments may have gone to bills, and the credit be a deposit that has come back.
    unspent = -sum_of(account.remainders.filter(entry__in=_payments_since_acceptance(advance), amount__lt=0))
    spare = min(credit, unspent, _paid_since_acceptance(advance) - advance.held, Decimal(advance.unpaid))
    # A prepaid account's credit keeps its power on, so its top-ups are not taken piecemeal, nor to the last cent.
    if (spare < advance.unpaid or spare == credit) and hooks.prepaid([account]):
        return ZERO
    return spare


def _payments_since_acceptance(advance: Advance) -> QuerySet[LedgerEntry]:
    """Their returns are among them."""
    return advance.account.ledger.filter(purpose=Purpose.PAYMENT, payment__paid_date__gte=advance.accepted_date)


def _paid_since_acceptance(advance: Advance) -> Decimal:
    return max(-sum_of(_payments_since_acceptance(advance)), ZERO)


def _takings(advance: Advance) -> list[LedgerEntry]:
    return list(advance.entries.filter(amount__gt=0).order_by("-pk"))


def _left_of(taking: LedgerEntry) -> Decimal:
    return Decimal(taking.amount + sum_of(LedgerEntry.objects.filter(account=taking.account_id, against=taking)))


def _post(advance: Advance, amount: Decimal, description: str, today: date, against: LedgerEntry | None = None) -> None:
    entry = post_one(
        advance.account,
        today,
        kind=Kind.ADVANCE,
        source=f"advance:{advance.pk}/{advance.entries.count()}",
        plan=f"advance:{advance.pk}",
        description=description,
        amount=amount,
        against=against,
    )
    advance.entries.add(entry)
