"""Recomputing the books from the ledger's entries, to find anything that disagrees."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from billing.bills.models import Bill
from billing.ledger.models import Allocation, Kind, LedgerEntry, Remainder
from billing.ledger.settlement import Settlement
from billing.payments.models import Payment, Refund
from billing.rating.lines import CENT, ZERO, total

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

    def by_account(model: Any) -> defaultdict[int, list[Any]]:
        rows = defaultdict(list)
        for row in model.objects.filter(account__in=ids).order_by("pk"):
            rows[row.account_id].append(row)
        return rows

    entries, remainders, allocations, bills, payments, refunds = map(
        by_account, (LedgerEntry, Remainder, Allocation, Bill, Payment, Refund)
    )
    return [
        f"Account {account}: {problem}"
        for account in accounts
        for problem in (
            *_settlement(entries[account.pk], remainders[account.pk], allocations[account.pk]),
            *_bills(bills[account.pk], entries[account.pk]),
            *_payments([*payments[account.pk], *refunds[account.pk]], entries[account.pk]),
        )
    ]


def _settlement(entries: list[LedgerEntry], remainders: list[Remainder], stored: list[Allocation]) -> Iterator[str]:
    balance, shown = sum(entry.amount for entry in entries), sum(remainder.amount for remainder in remainders)
    if balance != shown:
        yield f"the balance shows as {shown}, but its entries add up to {balance}."
    replay = Settlement()
    for entry in entries:
        replay.add(entry)
    kept = {remainder.pk: (remainder.amount, remainder.due_date) for remainder in remainders}
    for pk, right in replay.remainders.items():
        if kept.get(pk) != (right.amount, right.due_date):
            found = "{} due {}".format(*kept[pk]) if pk in kept else "nothing"
            yield f"entry {pk} should have {right.amount} left, due {right.due_date}, and has {found}."
    net: Counter[tuple[int, int]] = Counter()
    for sign, allocations in ((1, stored), (-1, replay.allocations)):
        for allocation in allocations:
            net[allocation.credit_id, allocation.charge_id] += sign * allocation.amount
    for (credit, charge), excess in net.items():
        if excess:
            yield f"the allocation of entry {credit} to entry {charge} is out by {excess}."


def _bills(bills: list[Bill], entries: list[LedgerEntry]) -> Iterator[str]:
    replaced = {bill.replaces_id for bill in bills}
    posted = {entry.source: entry for entry in entries}
    for bill in bills:
        if total(bill.lines) != bill.total:
            yield f"bill {bill.pk} has a total of {bill.total}, but its lines add up to {total(bill.lines)}."
        for line in bill.lines:
            # A prorated quantity is printed to six places.
            if abs(line.quantity * line.price - line.amount) > CENT / 2 + abs(line.price) * Decimal("0.000001"):
                yield f"bill {bill.pk}, '{line.description}': {line.quantity} × {line.price} is not {line.amount}."
        entry = posted.get(f"bill:{bill.pk}")
        if entry is None or entry.amount != bill.total:
            yield f"bill {bill.pk} for {bill.total} is on the ledger as {entry.amount if entry else 'nothing'}."
            continue
        if (bill.pk in replaced) != (f"reversal:{entry.pk}" in posted):
            yield f"bill {bill.pk} is {'replaced but not reversed' if bill.pk in replaced else 'reversed, yet stands'}."
        after = max(each.pk for each in entries if each.source.partition("/")[0] == entry.source)
        if (balance := sum(each.amount for each in entries if each.pk <= after)) != bill.amount_due:
            yield f"bill {bill.pk} asks for {bill.amount_due}, but the balance was then {balance}."
    periods = sorted((bill.start_date, bill.end_date) for bill in bills if bill.pk not in replaced)
    for (_, end), (start, _) in pairwise(periods):
        if end != start:
            yield f"one bill ends on {end} and the next starts on {start}."


def _payments(movements: list[Payment | Refund], entries: list[LedgerEntry]) -> Iterator[str]:
    posted: defaultdict[str, Decimal] = defaultdict(lambda: ZERO)
    for entry in entries:
        if entry.kind in (Kind.PAYMENT, Kind.REFUND) or entry.plan.startswith(("payment:", "refund:")):
            posted[entry.plan] += entry.amount
    for movement in movements:
        if (found := posted.pop(movement.plan, ZERO)) != movement.ledger_effect:
            yield f"{movement.plan} is {movement.status} and should come to {movement.ledger_effect}, not {found}."
    for plan, amount in posted.items():
        yield f"the ledger has {amount} for '{plan}', which is no payment or refund."
