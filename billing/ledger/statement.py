"""What an account owes and by when. Every page, bill, notice and route takes its figures from here."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.periods import DAY
from accounts.remembering import remembered
from accounts.sentences import say, together
from billing import hooks
from billing.hooks import Prepayment, Uncleared, Withheld
from billing.ledger.models import SETTLED, Kind, Remainder
from billing.rating.lines import CENT, ZERO, cents

# The processor takes no less than this, so less than this is never asked for alone, and is never late.
SMALLEST_PAYMENT = Decimal("0.50")


class Part(NamedTuple):
    amount: Decimal
    due_date: date


@dataclass(frozen=True)
class Statement:
    # The sum of the ledger. Negative is a credit.
    balance: Decimal
    # These three make up the amount due.
    past_due: Decimal = ZERO
    parts: tuple[Part, ...] = ()
    with_next_bill: Decimal = ZERO
    # These two are in the balance, but nobody is asked for them.
    disputed: Decimal = ZERO
    on_its_way: Decimal = ZERO
    # This much has been paid, but does nothing about a cut-off until it clears.
    not_cleared: Decimal = ZERO
    # A prepaid account has no due dates. It has debt that is repaid from top-ups, and a top-up that it needs.
    is_prepaid: bool = False
    prepaid_debt: Decimal = ZERO
    top_up_needed: Decimal = ZERO

    @property
    def amount_due(self) -> Decimal:
        dated = sum((part.amount for part in self.parts), ZERO)
        return self.past_due + dated + self.with_next_bill + self.top_up_needed

    @property
    def credit(self) -> Decimal:
        """On a prepaid account this is the balance as the customer knows it, and it can be below zero."""
        return ZERO - self.balance

    @property
    def last_due_date(self) -> date | None:
        return self.parts[-1].due_date if self.parts else None

    def sentences(self) -> list[str]:
        said = self._prepaid_sentences() if self.is_prepaid else self._billed_sentences()
        if self.disputed:
            said.append(say(_("You can hold back the %(disputed)s that is in dispute."), disputed=self.disputed))
        if self.not_cleared:
            wait = _(
                "Your payment of %(not_cleared)s has not cleared, so it does not yet stop a cut-off or reconnect you."
            )
            said.append(say(wait, not_cleared=self.not_cleared))
        elif self.on_its_way:
            said.append(say(_("We have counted the %(on_its_way)s that is on its way."), on_its_way=self.on_its_way))
        return said

    def __str__(self) -> str:
        return together(self.sentences())

    def _billed_sentences(self) -> list[str]:
        if self.not_cleared and not self.amount_due:
            return []
        if self.credit > 0:
            return [say(_("There is nothing to pay: your account is %(credit)s in credit."), credit=self.credit)]
        if not self.amount_due:
            return [_("There is nothing to pay now.")]
        said = []
        if self.past_due:
            said.append(say(_("Pay %(past_due)s now. That much is past due."), past_due=self.past_due))
        said += [pay_by(part.amount, part.due_date) for part in self.parts]
        if self.with_next_bill:
            said.append(say(_("%(with_next_bill)s can wait for your next bill."), with_next_bill=self.with_next_bill))
        return said

    def _prepaid_sentences(self) -> list[str]:
        said = [say(_("Your prepaid balance is %(prepaid_balance)s."), prepaid_balance=self.credit)]
        if self.top_up_needed:
            said.append(say(_("It takes %(top_up)s to bring it above zero."), top_up=self.top_up_needed))
        if self.prepaid_debt:
            left = _("%(prepaid_debt)s of earlier debt is left, and part of each top-up repays it.")
            said.append(say(left, prepaid_debt=self.prepaid_debt))
        return said

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {name: str(getattr(self, name)) for name in _AMOUNTS if getattr(self, name)}
        stored["parts"] = [[str(part.amount), part.due_date.isoformat()] for part in self.parts]
        stored["is_prepaid"] = self.is_prepaid
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Statement":
        amounts = {name: Decimal(stored.get(name, ZERO)) for name in _AMOUNTS}
        parts = tuple(Part(Decimal(amount), date.fromisoformat(day)) for amount, day in stored["parts"])
        return cls(parts=parts, is_prepaid=stored["is_prepaid"], **amounts)


_AMOUNTS = (
    "balance",
    "past_due",
    "with_next_bill",
    "disputed",
    "on_its_way",
    "not_cleared",
    "prepaid_debt",
    "top_up_needed",
)


def pay_by(amount: Decimal, day: date) -> str:
    return say(_("Pay %(amount)s by %(due_date)s."), amount=amount, due_date=day)


class OpenItem(NamedTuple):
    """A charge that is unpaid, or a credit that is unused."""

    amount: Decimal
    due_date: date | None
    kind: str


@dataclass(frozen=True)
class Debts:
    """All that a statement is worked out from."""

    items: Sequence[OpenItem]
    withheld: Sequence[Withheld] = ()
    on_its_way: Decimal = ZERO
    prepayment: Prepayment | None = None
    uncleared: Sequence[Uncleared] = ()

    @property
    def balance(self) -> Decimal:
        return sum((item.amount for item in self.items), ZERO)

    def owed(self, due_by: date, on: date, *, with_deposits: bool) -> Decimal:
        """What is due by one day and may be asked for on another. `date.max` takes in what has no date yet."""
        unpaid = [
            item.amount
            for item in self.items
            if item.amount > 0 and (item.due_date or date.max) <= due_by
            if with_deposits or item.kind != Kind.DEPOSIT
        ]
        return max(sum(unpaid, ZERO) - held_back(self.withheld, due_by, on) - self.on_its_way, ZERO)

    def statement(self, today: date) -> Statement:
        if self.prepayment:
            return self._prepaid_statement(self.prepayment, today)

        # Each part is what is owed by its date, less what the earlier parts have asked for.
        past_due = self.owed(due_by=today - DAY, on=today, with_deposits=True)
        asked = past_due
        parts = []
        dates = {item.due_date for item in self.items} | {each.last_date for each in self.withheld}
        for day in sorted(each for each in dates if each and each >= today):
            amount = self.owed(due_by=day, on=day + DAY, with_deposits=True) - asked
            if amount > 0:
                parts.append(Part(amount, day))
                asked += amount
        amount_due = max(self.owed(due_by=date.max, on=date.max, with_deposits=True), asked)
        if amount_due < SMALLEST_PAYMENT:
            past_due = asked = ZERO
            parts = []

        not_asked = max(self.balance, ZERO) - amount_due
        on_its_way = min(self.on_its_way, not_asked)
        return Statement(
            balance=self.balance,
            past_due=past_due,
            parts=tuple(parts),
            with_next_bill=amount_due - asked,
            disputed=not_asked - on_its_way,
            on_its_way=on_its_way,
            not_cleared=sum((each.amount for each in self.uncleared if today < (each.clear_date or date.max)), ZERO),
        )

    def _prepaid_statement(self, prepayment: Prepayment, today: date) -> Statement:
        # A disputed bill from before is in the debt that was set aside, so it shields the balance only beyond that.
        of_days = held_back([each for each in self.withheld if each.is_prepaid], due_by=date.max, on=today)
        of_bills = held_back(self.withheld, due_by=date.max, on=today) - of_days
        disputed = of_days + max(of_bills - prepayment.debt, ZERO)
        # A balance of exactly nothing has run out too, so it takes a cent more.
        shortfall = self.balance - disputed + CENT
        needed = _top_up_for(shortfall, prepayment) - self.on_its_way if shortfall > 0 else ZERO
        return Statement(
            balance=self.balance,
            disputed=disputed,
            on_its_way=self.on_its_way,
            is_prepaid=True,
            prepaid_debt=prepayment.debt,
            top_up_needed=max(needed, SMALLEST_PAYMENT) if needed > 0 else ZERO,
        )


def held_back(withheld: Sequence[Withheld], due_by: date, on: date) -> Decimal:
    """How much of what is due by one day the customer could hold back on another."""
    in_force = [each for each in withheld if each.first_date <= on <= (each.last_date or date.max)]
    return sum((each.amount for each in in_force if each.due_date <= due_by), ZERO)


def _top_up_for(shortfall: Decimal, prepayment: Prepayment) -> Decimal:
    """Find the least top-up that leaves this much once the earlier debt has had its share."""
    top_up = min(cents(shortfall * 100 / (100 - prepayment.percent)), shortfall + prepayment.debt) - CENT
    while top_up - prepayment.share_of(top_up) < shortfall:
        top_up += CENT
    return top_up


def debts_of_accounts(accounts: Collection[ServiceAccount]) -> dict[int, Debts]:
    """Give each account's by its id, in a few queries for the whole batch."""
    return _read_debts(accounts, hooks.everyone)


@remembered
def debts_of(account: ServiceAccount) -> Debts:
    return _read_debts([account], hooks.concerned_with(account))[account.pk]


def _read_debts(accounts: Collection[ServiceAccount], to_ask: Sequence[hooks.Hooks]) -> dict[int, Debts]:
    items: dict[int, list[OpenItem]] = {account.pk: [] for account in accounts}
    unsettled = Remainder.objects.filter(Among("account", items)).exclude(SETTLED)
    for account_id, amount, due_date, kind in unsettled.values_list("account", "amount", "due_date", "kind"):
        items[account_id].append(OpenItem(amount, due_date, kind))

    withheld: defaultdict[int, list[Withheld]] = defaultdict(list)
    on_its_way: defaultdict[int, Decimal] = defaultdict(lambda: ZERO)
    prepayments: dict[int, Prepayment] = {}
    uncleared: defaultdict[int, list[Uncleared]] = defaultdict(list)
    # An account that is in credit needs none of the allowances.
    not_in_credit = [account for account in accounts if not any(item.amount < 0 for item in items[account.pk])]
    for each in to_ask:
        prepayments |= each.prepayments(accounts)
        for account_id, held in each.withheld(not_in_credit):
            withheld[account_id].append(held)
        for account_id, amount in each.on_its_way(not_in_credit):
            on_its_way[account_id] += amount
        for account_id, payment in each.not_yet_counted(accounts):
            uncleared[account_id].append(payment)
    return {pk: Debts(items[pk], withheld[pk], on_its_way[pk], prepayments.get(pk), uncleared[pk]) for pk in items}


def statement_of(account: ServiceAccount, today: date) -> Statement:
    return debts_of(account).statement(today)


def statements_of(accounts: Collection[ServiceAccount], today: date) -> dict[int, Statement]:
    return {pk: debts.statement(today) for pk, debts in debts_of_accounts(accounts).items()}
