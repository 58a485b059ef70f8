"""Whose money a credit is. What someone else paid online goes back to them, and the rest is the holder's.

The ledger's replay says which credit settled which charge, once every mistake and return is taken out. We follow the
money through those settlements, and differ from them in two ways. A refund spends the money of whoever received it.
Money that we only held, for a deposit or under a plan, is still its payer's when we give it back.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet

from accounts.claims.models import claim_in_doubt
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Role
from billing.ledger.balances import all_deferred, balance_of
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.replay import Books, replay_account
from billing.payments.models import Payment, Refund
from billing.payments.payers import holder_id
from billing.rating.lines import ZERO

_HELD_KINDS = (Kind.DEPOSIT, Kind.DEFERRAL, Kind.PREPAID)


class Share(NamedTuple):
    """What is left of one payment by someone other than the holder."""

    payment: Payment
    amount: Decimal
    # A refund to it has failed, or part of it was charged back, so the processor will send it nothing.
    is_stuck: bool


@dataclass(frozen=True)
class Division:
    # Their own payments, and credits that we gave.
    holders: Decimal
    others: list[Share] = field(default_factory=list)

    @property
    def total(self) -> Decimal:
        return sum((share.amount for share in self.others), self.holders)

    def share_of(self, payment: Payment) -> Share | None:
        return next((share for share in self.others if share.payment.pk == payment.pk), None)


def others_payments(account: ServiceAccount, today: date) -> QuerySet[Payment]:
    """A payment is the holder's only if its payer held or had claimed the account then, and surely holds it now."""
    sure_holder_id = None if claim_in_doubt(account, today) else holder_id(account, today)
    is_holders = Q(payer=sure_holder_id, payer_role__in=(Role.HOLDER, Role.CLAIMANT))
    on_the_ledger = account.payments.filter(status__in=(Payment.Status.POSTED, Payment.Status.RETURNED))
    return on_the_ledger.filter(payer__isnull=False).exclude(is_holders)


def divide_credit(account: ServiceAccount, today: date) -> Division:
    """Divide the credit that can be refunded, which leaves enough to cover any debt that is set aside."""
    credit = max(-balance_of(account) - max(all_deferred(account), ZERO), ZERO)
    payments = list(others_payments(account, today).select_related("payer").order_by("-pk")) if credit else []
    if not payments:
        return Division(holders=credit)

    refunds = account.refunds.in_bulk()
    left_over = _Purse(replay_account(account.pk), refunds, {payment.pk for payment in payments}).left_over()
    shares = []
    for payment in payments:
        own_refunds = [each for each in refunds.values() if payment.pk in (each.payment_id, each.check_for_id)]
        not_refunded = -payment.ledger_effect - sum(each.ledger_effect for each in own_refunds)
        amount = min(left_over[payment.pk], not_refunded, credit)
        if amount > 0:
            has_failed = any(each.is_undeliverable for each in own_refunds)
            shares.append(Share(payment, amount, is_stuck=has_failed or payment.status == Payment.Status.RETURNED))
            credit -= amount
    return Division(holders=credit, others=shares)


def checks_on_others_money(account: ServiceAccount, today: date) -> set[int]:
    """Find the refunds to the holder that their own money no longer covers, by id."""
    payment_ids = set(others_payments(account, today).values_list("pk", flat=True))
    if not payment_ids:
        return set()
    return _Purse(replay_account(account.pk), account.refunds.in_bulk(), payment_ids).overdrawn_refund_ids


class _Holding(NamedTuple):
    """One deposit, or one plan, that takes money in and may give it back."""

    kind: str
    deposit_id: int | None
    agreement_id: int | None


@dataclass
class _Lot:
    amount: Decimal
    # The ledger entry that it is now part of.
    credit_id: int
    # Someone else's payment. With none, it is the holder's.
    payment_id: int | None = None
    # It came back from here, and we have yet to look up who had paid it in.
    holding: _Holding | None = None


class _Purse:
    """Every credit that an account has had, oldest first, less what its charges have spent."""

    def __init__(self, books: Books, refunds: dict[int, Refund], others_payment_ids: set[int]) -> None:
        self._others_payment_ids = others_payment_ids
        self._paid_in: defaultdict[_Holding, list[_Lot]] = defaultdict(list)
        # The credits that the ledger has begun to spend.
        self._reached_ids: set[int] = set()
        self.overdrawn_refund_ids: set[int] = set()
        # What PowerPay has taken day by day, by the id of the bill's entry that it was taken for.
        self._prepaid_ids = {
            entry.against_id: entry.pk for entry in books.entries.values() if entry.kind == Kind.PREPAID
        }
        self._lots = [
            self._lot_of(entry, -books.true_amounts[entry.pk])
            for entry in books.entries.values()
            if books.true_amounts[entry.pk] < 0
        ]
        for settlement in books.settlements:
            charge = books.entries[settlement.charge_id]
            credit = books.entries[settlement.credit_id]
            self._reached_ids.add(credit.pk)
            if charge.kind == Kind.REFUND and charge.refund_id:
                self._look_up_holdings(posted_before=charge.pk)
                self._refund(refunds[charge.refund_id], settlement.amount)
            else:
                self._pay(charge, credit, settlement.amount)
        self._look_up_holdings(posted_before=max(books.entries) + 1)

    def left_over(self) -> defaultdict[int | None, Decimal]:
        """By the id of someone else's payment."""
        amounts: defaultdict[int | None, Decimal] = defaultdict(Decimal)
        for lot in self._lots:
            amounts[lot.payment_id] += lot.amount
        return amounts

    def _lot_of(self, credit: LedgerEntry, amount: Decimal) -> _Lot:
        is_anothers = credit.purpose == Purpose.PAYMENT and credit.payment_id in self._others_payment_ids
        return _Lot(amount, credit.pk, payment_id=credit.payment_id if is_anothers else None, holding=_holding(credit))

    def _pay(self, charge: LedgerEntry, credit: LedgerEntry, amount: Decimal) -> None:
        """Money that the ledger spent on a refund, and we did not, is the oldest. So it goes before this credit."""
        is_meant_for_it = credit.against_id == charge.pk or credit.kind == charge.kind == Kind.DEPOSIT
        credit_ids = {credit.pk} if is_meant_for_it else self._reached_ids
        # The ledger may settle a bill from a top-up just before its days are credited, but the days came first.
        days = [lot for lot in self._lots if lot.credit_id == self._prepaid_ids.get(charge.pk)]
        spent = _take(days, amount)
        rest = amount - sum(lot.amount for lot in spent)
        spent += self._spend(rest, first=lambda lot: lot.credit_id in credit_ids)
        if holding := _holding(charge):
            self._paid_in[holding] += [lot for lot in spent if lot.holding != holding]

    def _refund(self, refund: Refund, amount: Decimal) -> None:
        back_to = refund.payment_id or refund.check_for_id
        payment_id = back_to if back_to in self._others_payment_ids else None
        spent = self._spend(amount, first=lambda lot: lot.payment_id == payment_id)
        if payment_id is None and any(lot.payment_id for lot in spent):
            self.overdrawn_refund_ids.add(refund.pk)

    def _spend(self, amount: Decimal, *, first: Callable[[_Lot], bool]) -> list[_Lot]:
        spent = _take(sorted(self._lots, key=lambda lot: not first(lot)), amount)
        self._lots = [lot for lot in self._lots if lot.amount]
        return spent

    def _look_up_holdings(self, *, posted_before: int) -> None:
        self._lots = [
            part for lot in self._lots for part in (self._by_payer(lot) if lot.credit_id < posted_before else [lot])
        ]

    def _by_payer(self, lot: _Lot) -> list[_Lot]:
        """Charges spend the oldest money, so what is left is that of whoever paid in last."""
        if lot.holding is None:
            return [lot]
        parts = _take(self._paid_in[lot.holding][::-1], lot.amount)
        for part in parts:
            part.credit_id = lot.credit_id
            lot.amount -= part.amount
        # One deposit may have been paid with what came back from another.
        found = [each for part in reversed(parts) for each in self._by_payer(part)]
        return [lot, *found] if lot.amount else found


def _holding(entry: LedgerEntry) -> _Holding | None:
    return _Holding(entry.kind, entry.deposit_id, entry.agreement_id) if entry.kind in _HELD_KINDS else None


def _take(lots: list[_Lot], amount: Decimal) -> list[_Lot]:
    """Take up to this much out of the lots, in their order."""
    taken = []
    for lot in lots:
        part = min(lot.amount, amount)
        if part > 0:
            taken.append(_Lot(part, lot.credit_id, lot.payment_id, lot.holding))
            lot.amount -= part
            amount -= part
    return taken
