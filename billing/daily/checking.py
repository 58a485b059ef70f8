"""Holding the books against what must be true of any books.

Nothing here calls settlement, so a fault in settlement cannot vouch for itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from billing.agreements.models import Agreement
from billing.bills.models import Bill
from billing.collections.models import LatePayment
from billing.deposits.models import Deposit
from billing.ledger.models import Allocation, Kind, LedgerEntry, PaymentDemand, Purpose, Remainder
from billing.payments.models import Payment, Refund
from billing.rating.lines import CENT, ZERO, total
from billing.requests.models import Advance
from billing.undercharges.models import UnderchargePlan

ACCOUNTS_AT_A_TIME = 500


def disagreements(accounts: QuerySet[ServiceAccount] | None = None) -> Iterator[str]:
    every = ServiceAccount.objects.all() if accounts is None else accounts
    ids = list(every.order_by("pk").values_list("pk", flat=True))
    for offset in range(0, len(ids), ACCOUNTS_AT_A_TIME):
        yield from _check(ids[offset : offset + ACCOUNTS_AT_A_TIME])


@transaction.atomic
def _check(ids: Sequence[int]) -> list[str]:
    # The locks keep a payment from landing between two of these reads.
    accounts = list(ServiceAccount.objects.locked().filter(pk__in=ids))
    entries = _by_account(LedgerEntry, ids)
    remainders = _by_account(Remainder, ids)
    allocations = _by_account(Allocation, ids)
    bills = _by_account(Bill, ids)
    demands = _by_account(PaymentDemand, ids)
    payments = _by_account(Payment, ids)
    refunds = _by_account(Refund, ids)
    marks = _by_account(LatePayment, ids)
    deposits = _by_account(Deposit, ids)
    agreements = _by_account(Agreement, ids)
    advances = _by_account(Advance, ids)
    undercharges = _by_account(UnderchargePlan, ids)

    found = []
    for account in accounts:
        pk = account.pk
        problems = [
            *_remainders(entries[pk], remainders[pk], allocations[pk]),
            *_allocations(entries[pk], allocations[pk]),
            *_bills(bills[pk], entries[pk]),
            *_demands(demands[pk], entries[pk]),
            *_payments(payments[pk], entries[pk]),
            *_refunds(refunds[pk], entries[pk]),
            *_late_fees(marks[pk], entries[pk]),
            *_agreements(agreements[pk], entries[pk]),
            *_undercharges(undercharges[pk], entries[pk]),
            *_advances(advances[pk], entries[pk], remainders[pk]),
            *_deposits(deposits[pk], entries[pk]),
        ]
        found += [f"Account {account}: {problem}" for problem in problems]
    return found


def _by_account(model: Any, ids: Sequence[int]) -> defaultdict[int, list[Any]]:
    rows = defaultdict(list)
    for row in model.objects.filter(account__in=ids).order_by("pk"):
        rows[row.account_id].append(row)
    return rows


def _sum(rows: Sequence[LedgerEntry] | Sequence[Remainder]) -> Decimal:
    return sum((row.amount for row in rows), ZERO)


def _remainders(
    entries: list[LedgerEntry], remainders: list[Remainder], allocations: list[Allocation]
) -> Iterator[str]:
    if _sum(entries) != _sum(remainders):
        yield f"the balance shows as {_sum(remainders)}, but its entries add up to {_sum(entries)}."

    left = {entry.pk: entry.amount for entry in entries}
    for allocation in allocations:
        left[allocation.credit_id] += allocation.amount
        left[allocation.charge_id] -= allocation.amount
    stored = {remainder.pk: remainder.amount for remainder in remainders}
    for entry in entries:
        if entry.pk not in stored:
            yield f"entry {entry.pk} has no remainder."
        elif stored[entry.pk] != left[entry.pk]:
            yield f"the allocations of entry {entry.pk} are out by {abs(stored[entry.pk] - left[entry.pk])}."
        elif not min(entry.amount, ZERO) <= left[entry.pk] <= max(entry.amount, ZERO):
            yield f"entry {entry.pk} is for {entry.amount}, yet has {left[entry.pk]} left."

    if any(amount > 0 for amount in stored.values()) and any(amount < 0 for amount in stored.values()):
        yield "a credit lies unused while a charge is unpaid."


def _allocations(entries: list[LedgerEntry], allocations: list[Allocation]) -> Iterator[str]:
    """A reversal that erases a payment or a fee must leave it having settled nothing else."""
    net: defaultdict[tuple[int, int], Decimal] = defaultdict(Decimal)
    for allocation in allocations:
        net[allocation.credit_id, allocation.charge_id] += allocation.amount

    money = [entry for entry in entries if entry.purpose == Purpose.PAYMENT]
    kept: defaultdict[int | None, Decimal] = defaultdict(Decimal)
    for entry in money:
        kept[entry.payment_id] += entry.amount
    taken_back_ids = {entry.pk for entry in money if not kept[entry.payment_id]}

    for (credit_id, charge_id), amount in net.items():
        if amount < 0:
            yield f"entry {credit_id} has settled less than nothing of entry {charge_id}."
        elif amount and credit_id in taken_back_ids and charge_id not in taken_back_ids:
            yield f"entry {credit_id} was returned, yet it still settles entry {charge_id}."


def _bills(bills: list[Bill], entries: list[LedgerEntry]) -> Iterator[str]:
    replaced_ids = {bill.replaces_id for bill in bills}
    reversed_ids = {entry.against_id for entry in entries if entry.kind == Kind.REVERSAL}
    posted = {entry.bill_id: entry for entry in entries if entry.kind == Kind.BILL}
    for bill in bills:
        if total(bill.lines) != bill.total:
            yield f"bill {bill.pk} has a total of {bill.total}, but its lines add up to {total(bill.lines)}."
        for line in bill.lines:
            # A prorated quantity is printed to six places.
            if abs(line.quantity * line.price - line.amount) > CENT / 2 + abs(line.price) * Decimal("0.000001"):
                yield f"bill {bill.pk}, '{line.description}': {line.quantity} × {line.price} is not {line.amount}."

        entry = posted.get(bill.pk)
        if entry is None or entry.amount != bill.total:
            yield f"bill {bill.pk} for {bill.total} is on the ledger as {entry.amount if entry else 'nothing'}."
            continue
        if bill.pk in replaced_ids and entry.pk not in reversed_ids:
            yield f"bill {bill.pk} is replaced but not reversed."
        if entry.pk in reversed_ids and bill.pk not in replaced_ids:
            yield f"bill {bill.pk} is reversed, yet stands."

        last_id = max(each.pk for each in entries if each.bill_id == bill.pk and each.kind != Kind.REVERSAL)
        balance = _sum([each for each in entries if each.pk <= last_id])
        if balance != bill.new_balance:
            yield f"bill {bill.pk} comes to {bill.new_balance}, but the balance was then {balance}."

    periods = sorted((bill.start_date, bill.end_date) for bill in bills if bill.pk not in replaced_ids)
    for (_, end), (start, _) in pairwise(periods):
        if end != start:
            yield f"one bill ends on {end} and the next starts on {start}."


def _demands(demands: list[PaymentDemand], entries: list[LedgerEntry]) -> Iterator[str]:
    """A statement must give a balance that the account really had."""
    balance = ZERO
    balances = {balance}
    for entry in entries:
        balance += entry.amount
        balances.add(balance)
    for demand in demands:
        stated = Decimal(demand.statement.get("balance", 0))
        if stated not in balances:
            yield f"demand {demand.pk} states a balance of {stated}, which the account never had."


def _payments(payments: list[Payment], entries: list[LedgerEntry]) -> Iterator[str]:
    money = [entry for entry in entries if entry.purpose == Purpose.PAYMENT]
    for payment in payments:
        found = _sum([entry for entry in money if entry.payment_id == payment.pk])
        if found != payment.ledger_effect:
            yield f"{payment.plan} is {payment.status} and should come to {payment.ledger_effect}, not {found}."
    for entry in entries:
        if entry.kind == Kind.PAYMENT and not entry.payment_id:
            yield f"entry {entry.pk} is for {entry.amount}, and belongs to no payment."


def _refunds(refunds: list[Refund], entries: list[LedgerEntry]) -> Iterator[str]:
    for refund in refunds:
        found = _sum([entry for entry in entries if entry.refund_id == refund.pk])
        if found != refund.ledger_effect:
            yield f"{refund.plan} is {refund.status} and should come to {refund.ledger_effect}, not {found}."
    for entry in entries:
        if entry.kind == Kind.REFUND and not entry.refund_id:
            yield f"entry {entry.pk} is for {entry.amount}, and belongs to no refund."


def _late_fees(marks: list[LatePayment], entries: list[LedgerEntry]) -> Iterator[str]:
    for mark in marks:
        fee = _sum([entry for entry in entries if entry.late_payment_id == mark.pk])
        if fee < 0 or (fee and not mark.amount):
            yield f"{mark.amount} was late on {mark.due_date}, yet its fee comes to {fee}."


def _agreements(agreements: list[Agreement], entries: list[LedgerEntry]) -> Iterator[str]:
    """All that an agreement takes out of the balance must come back, and no more."""
    for agreement in agreements:
        held = ZERO - _sum([entry for entry in entries if entry.agreement_id == agreement.pk])
        if held != agreement.unbilled:
            yield f"{agreement.plan} has {agreement.unbilled} still to bill, but the ledger has set aside {held}."


def _undercharges(plans: list[UnderchargePlan], entries: list[LedgerEntry]) -> Iterator[str]:
    unbilled = sum((plan.unbilled for plan in plans), ZERO)
    held = ZERO - _sum([entry for entry in entries if entry.purpose == Purpose.UNDERCHARGE])
    if held != unbilled:
        yield f"{unbilled} of undercharges is still to be billed, but the ledger has set aside {held}."


def _advances(advances: list[Advance], entries: list[LedgerEntry], remainders: list[Remainder]) -> Iterator[str]:
    held = sum((advance.held for advance in advances), ZERO)
    found = _sum([entry for entry in entries if entry.kind == Kind.ADVANCE])
    if found != held:
        yield f"its advances should come to {held}, not {found}."
    if any(remainder.kind == Kind.ADVANCE and remainder.amount > 0 for remainder in remainders):
        yield "an advance stands as a debt."


def _deposits(deposits: list[Deposit], entries: list[LedgerEntry]) -> Iterator[str]:
    for deposit in deposits:
        found = _sum([entry for entry in entries if entry.deposit_id == deposit.pk and entry.kind != Kind.INTEREST])
        charged = ZERO if deposit.closed_date else deposit.charged
        if found != charged:
            yield f"{deposit.plan} should come to {charged}, not {found}."
