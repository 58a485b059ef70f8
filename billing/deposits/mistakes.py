"""Withdrawing a deposit whose grounds have proved wrong."""

from contextlib import suppress
from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message
from accounts.refusals import Refusal
from billing.collections.debts import collectible_on
from billing.deposits import rules
from billing.deposits.interest import accrued_interest
from billing.deposits.models import Deposit
from billing.deposits.requiring import open_deposits
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry
from billing.ledger.posting import post, reversal_of
from billing.rating.lines import ZERO


def undo_if_unfounded(account: ServiceAccount, today: date) -> None:
    for deposit in open_deposits(account):
        _undo_if_unfounded(deposit, today)


def _undo_if_unfounded(deposit: Deposit, today: date) -> None:
    account = deposit.account
    # With no interest rate on file it cannot be given back yet. Its monthly review lists that for staff.
    with suppress(Refusal):
        if not _had_grounds(deposit):
            _take_off_the_ledger(deposit, today)
            deposit.closed_date = today
            is_the_last = open_deposits(account) == [deposit]
            subject = _("We no longer need a deposit") if is_the_last else _("We need less of a deposit")
            _announce(deposit, subject, today)
        elif deposit.called_in_date and collectible_on(account, deposit.called_in_date) <= rules.DEFERRAL_ENDS_ABOVE:
            _take_off_the_ledger(deposit, today)
            deposit.option = Deposit.Option.DEFERRED
            deposit.called_in_date = None
            _announce(deposit, _("You need not pay your deposit after all"), today)


def _had_grounds(deposit: Deposit) -> bool:
    account = deposit.account
    if deposit.grounds == Deposit.Grounds.STAFF:
        return True
    if rules.is_home(account) and rules.earns_a_waiver(account.customer.accounts.whole(), deposit.required_date):
        return False
    if deposit.grounds == Deposit.Grounds.NEW_SERVICE:
        return True
    if deposit.is_supplement:
        return bool(rules.why_more_may_be_asked(account, deposit.required_date))
    # None is asked under an agreement, and one that was wrongly broken has no end date any more.
    running = account.agreements.filter(start_date__lt=deposit.required_date)
    if running.exclude(end_date__lte=deposit.required_date).exists():
        return False
    was_triggered = rules.triggers(deposit.required_date).filter(account=account).exists()
    return was_triggered and bool(rules.why_a_home_needs_one(account, deposit.required_date))


def _take_off_the_ledger(deposit: Deposit, today: date) -> None:
    """Whatever was paid toward it counts for service from the day it was paid, and keeps the interest it earned."""
    account = deposit.account
    interest = accrued_interest(deposit, today)
    charges = account.ledger.filter(deposit=deposit, kind=Kind.DEPOSIT, amount__gt=0)
    entries = []
    for charge in charges:
        reversal = reversal_of(charge, _("Deposit withdrawn"), today)
        # Part of it may have been taken back already.
        reversal.amount -= sum_of(account.ledger.filter(against=charge, deposit=deposit))
        if reversal.amount:
            entries.append(reversal)
    if interest:
        entries.append(
            LedgerEntry(
                account=account,
                kind=Kind.INTEREST,
                source=f"{deposit.plan}/interest:withdrawn:{today}",
                description=_("Interest on your deposit"),
                amount=-interest,
                entry_date=today,
            )
        )
    post(entries)
    deposit.charged = ZERO
    deposit.paid_date = None
    deposit.interest_paid += interest
    deposit.interest_paid_to_date = today


def _announce(deposit: Deposit, subject: str, today: date) -> None:
    account = deposit.account
    deposit.save()
    record(account, None, f"Withdrew the demand for {deposit}", "Its grounds proved wrong")
    paragraphs = [
        _("We asked for it because of your record of paying, and that record has been corrected."),
        _("Anything that you paid toward it now counts toward your bills."),
    ]
    send_with_statement(account, Message("deposit", subject, paragraphs, account.url("payments")), today)
