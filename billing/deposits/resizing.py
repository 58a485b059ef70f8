"""Lowering a deposit that was sized by bills which have since been corrected."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.deposits import rules
from billing.deposits.interest import accrued_interest
from billing.deposits.models import Deposit
from billing.deposits.requiring import open_deposits
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.rating.lines import ZERO


def lower_if_oversized(account: ServiceAccount, today: date) -> None:
    """The cap is on the deposit and its supplements together, so each has the room that those before it leave."""
    before = ZERO
    for deposit in open_deposits(account):
        # With no interest rate on file, none of it can be given back yet. Its monthly review lists that for staff.
        with suppress(Refusal):
            _lower_if_oversized(deposit, before, today)
        before += deposit.amount


def _lower_if_oversized(deposit: Deposit, before: Decimal, today: date) -> None:
    account = deposit.account
    if deposit.sized_to_date is None:
        return
    if not account.bills.filter(revision__gt=0, end_date__lte=deposit.sized_to_date).exists():
        return
    most = rules.largest_deposit(account, to_date=deposit.sized_to_date)
    room = max(most - before, ZERO)
    if most > 0 and room < deposit.amount:
        _lower(deposit, room, today)


def _lower(deposit: Deposit, amount: Decimal, today: date) -> None:
    account = deposit.account
    if deposit.charged > amount:
        _take_back_charges(deposit, deposit.charged - amount, today)
        deposit.charged = amount
    record(account, None, f"Lowered {deposit} to {dollars(amount)}", "A bill that it was sized by was corrected")
    deposit.amount = amount
    if not amount:
        deposit.closed_date = today
    deposit.save()

    in_all = sum_of(account.deposits.filter(closed_date=None))
    subject = say(_("Your deposit is now %(deposit)s"), deposit=in_all)
    paragraphs = [
        _("We worked it out from your bills, and one of those has been corrected."),
        _("Anything more that you paid toward it now counts toward your bills."),
    ]
    send_with_statement(account, Message("deposit", subject, paragraphs, account.url("deposit")), today)


def _take_back_charges(deposit: Deposit, excess: Decimal, today: date) -> None:
    """The latest go first. Money that this frees keeps the interest that it has earned."""
    account = deposit.account
    interest_before = accrued_interest(deposit, today)
    own = account.ledger.filter(deposit=deposit)
    for charge in own.filter(kind=Kind.DEPOSIT, amount__gt=0).order_by("-pk"):
        part = min(excess, charge.amount + sum_of(own.filter(against=charge)))
        if part > 0:
            post_one(
                account,
                today,
                kind=Kind.DEPOSIT,
                source=f"{deposit.plan}/lowered:{own.count()}",
                description=_("Deposit lowered"),
                amount=-part,
                against=charge,
                **charge.links,
            )
            excess -= part

    interest = interest_before - accrued_interest(deposit, today)
    if interest > 0:
        source = f"{deposit.plan}/interest:lowered:{own.count()}"
        description = _("Interest on your deposit")
        post_one(account, today, kind=Kind.INTEREST, source=source, description=description, amount=-interest)
        deposit.interest_paid += interest
