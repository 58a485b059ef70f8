"""An account's settlement as it would have gone if the truth had been known all along.

It depends on the entries and postponements alone, so the order in which mistakes came to light leaves no trace.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F

from billing.ledger.models import Allocation, Kind, LedgerEntry, Postponement, Purpose, Remainder
from billing.ledger.settler import Settler, whole_remainder
from billing.rating.lines import ZERO

# A credit of one of these kinds, when it points at a charge, says that the charge was wrong from the start.
_CORRECTING = (Kind.REVERSAL, Kind.ADJUSTMENT, Kind.LATE_FEE, Kind.DEPOSIT, Kind.ADVANCE)
_END_OF_DAY = 2**63


class _Moment(NamedTuple):
    """A place in the account's history. Within a day, things keep the order in which they were posted."""

    day: date
    entry_id: int


class _Correction(NamedTuple):
    """Entries that were posted together to put earlier charges right."""

    parts: list[LedgerEntry]
    # The charges that it lowers, if it comes to a credit, with the newest first.
    charges: list[LedgerEntry]


class _KeepForService(NamedTuple):
    amount: Decimal


@dataclass(frozen=True)
class Books:
    entries: dict[int, LedgerEntry]
    remainders: dict[int, Remainder]
    allocations: list[Allocation]
    # Each entry's amount once mistakes are taken out, and the day from which it counts.
    true_amounts: dict[int, Decimal]
    true_dates: dict[int, date]
    # The allocations that paid something, as against those that only cancelled a mistake.
    settlements: list[Allocation]

    def unpaid_service(self, due_by: date, at_end_of: date) -> Decimal:
        """What was due by one day and still unpaid at the end of another. A deposit is security, not a debt."""
        charges = {
            pk
            for pk, remainder in self.remainders.items()
            if self.true_amounts[pk] > 0 and remainder.kind != Kind.DEPOSIT
            if remainder.due_date and remainder.due_date <= due_by
        }
        paid = [
            each.amount
            for each in self.settlements
            if each.charge_id in charges and self.true_dates[each.credit_id] <= at_end_of
        ]
        return sum((self.true_amounts[pk] for pk in charges), ZERO) - sum(paid, ZERO)

    def balance(self, at_end_of: date) -> Decimal:
        return sum((self.true_amounts[pk] for pk, day in self.true_dates.items() if day <= at_end_of), ZERO)


def replay_account(account_id: int, *, as_if_kept: Collection[int] = ()) -> Books:
    """`as_if_kept` names payments, by id, whose returns are to be left out."""
    entries = LedgerEntry.objects.filter(account=account_id).annotate(is_on_statement=F("bill__is_statement"))
    if as_if_kept:
        entries = entries.exclude(purpose=Purpose.PAYMENT, payment__in=as_if_kept, against__isnull=False)
    loaded = list(entries.order_by("pk"))
    for entry in loaded:
        # Nothing falls due on a prepaid account's statement, whatever date is stored with it.
        if entry.is_on_statement:
            entry.due_date = None
    return replay(loaded, list(Postponement.objects.filter(account=account_id).order_by("pk")))


def replay(entries: Sequence[LedgerEntry], postponements: Sequence[Postponement] = ()) -> Books:
    """Settle one account from nothing. Both lists are in the order of posting."""
    by_id = {entry.pk: entry for entry in entries}
    remainders = {entry.pk: whole_remainder(entry) for entry in entries}
    moments = _moments(entries)
    true_dates = {entry.pk: entry.entry_date for entry in entries}
    settler = Settler()
    steps: list[tuple[_Moment, LedgerEntry | Postponement | _KeepForService]] = []

    # 1. A payment that was returned never paid anything, and one that was reinstated paid from the start.
    for parts in _movements_of_each_payment(entries):
        _net(settler, [remainders[part.pk] for part in parts])

    # 2. A correction's parts cancel one another. A credit that is left lowers the wrong charges from their own date.
    # A charge that is left keeps its own, later date: our mistakes never make anything late.
    for parts, charges in _corrections(by_id):
        _net(settler, [remainders[part.pk] for part in parts])
        wrong_since = moments[charges[-1].pk]
        for part in parts:
            credit = remainders[part.pk]
            if credit.amount >= 0:
                continue
            if charges[-1].kind != Kind.DEPOSIT:
                # Money that this frees was paid for service, so no deposit has it before today's charges do.
                steps.append((wrong_since, _KeepForService(-credit.amount)))
                steps.append((_Moment(moments[part.pk].day, _END_OF_DAY), _KeepForService(credit.amount)))
            for charge in charges:
                settler.allocate(credit, remainders[charge.pk])
            moments[part.pk] = wrong_since
            true_dates[part.pk] = true_dates[charges[-1].pk]

    # 3. When a plan gives back debt that proved not to be owed, it never took that debt over.
    for entry in entries:
        if entry.kind == Kind.DEFERRAL and entry.amount > 0 and entry.against_id:
            settler.allocate(remainders[entry.against_id], remainders[entry.pk])

    # 4. A bill that was cancelled outright sets no due date, for itself or for what came with it.
    void_bill_ids = _void_bill_ids(by_id)
    for entry in entries:
        if entry.bill_id in void_bill_ids:
            remainders[entry.pk].due_date = None
            remainders[entry.pk].awaits_review = False

    # 5. A credit that we gave by mistake pays no deposit, or it would come back as a debt for service.
    for entry in entries:
        if entry.kind == Kind.REVERSAL and entry.amount > 0 and entry.purpose != Purpose.PAYMENT:
            credit_entry = by_id[entry.against_id or entry.pk]
            if credit_entry.kind == Kind.ADJUSTMENT:
                steps.append((moments[credit_entry.pk], _KeepForService(entry.amount)))
                steps.append((_Moment(moments[entry.pk].day, _END_OF_DAY), _KeepForService(-entry.amount)))

    # 6. What is left is the truth. Live through it in order.
    true_amounts = {pk: remainder.amount for pk, remainder in remainders.items()}
    cancellations = len(settler.allocations)
    steps += [(moments[entry.pk], entry) for entry in entries]
    steps += [(_moment_of(each, moments), each) for each in postponements]
    for _, step in sorted(steps, key=lambda each: each[0]):
        if isinstance(step, LedgerEntry):
            settler.enter(step, remainders[step.pk])
        elif isinstance(step, Postponement):
            _postpone(step, settler, remainders.values())
        else:
            settler.kept_for_service += step.amount
            settler.settle()

    return Books(
        entries=by_id,
        remainders=remainders,
        allocations=settler.allocations,
        true_amounts=true_amounts,
        true_dates=true_dates,
        settlements=settler.allocations[cancellations:],
    )


def _moments(entries: Sequence[LedgerEntry]) -> dict[int, _Moment]:
    """A payment counts from the day it was made. Anything else follows whatever was posted before it."""
    moments: dict[int, _Moment] = {}
    latest = date.min
    for entry in entries:
        latest = max(latest, entry.entry_date)
        day = entry.entry_date if entry.kind == Kind.PAYMENT else latest
        moments[entry.pk] = _Moment(day, entry.pk)
    return moments


def _moment_of(postponement: Postponement, moments: dict[int, _Moment]) -> _Moment:
    day = max(postponement.made_date, moments[postponement.last_entry_id].day)
    return _Moment(day, postponement.last_entry_id)


def _movements_of_each_payment(entries: Sequence[LedgerEntry]) -> Iterable[list[LedgerEntry]]:
    movements = defaultdict(list)
    for entry in entries:
        if entry.purpose == Purpose.PAYMENT:
            movements[entry.payment_id].append(entry)
    return movements.values()


def _net(settler: Settler, parts: Sequence[Remainder]) -> None:
    """Cancel credits against charges, so that whichever credit came first is the one left standing."""
    for credit in reversed(parts):
        for charge in parts:
            settler.allocate(credit, charge)


def _corrections(by_id: dict[int, LedgerEntry]) -> Iterator[_Correction]:
    reversals = {entry.against_id: entry for entry in by_id.values() if entry.kind == Kind.REVERSAL}
    corrected_ids = {entry.against_id for entry in by_id.values() if entry.kind == Kind.BILL}
    # For a corrected or repriced charge, every entry that may hold part of it, with the newest first.
    charges_behind: dict[int, list[LedgerEntry]] = {}
    taken = {reversals[pk].pk for pk in corrected_ids if pk}

    for entry in by_id.values():
        if entry.against_id is None or entry.pk in taken or entry.purpose == Purpose.PAYMENT:
            continue
        target = by_id[entry.against_id]
        charges = charges_behind.get(target.pk, [target])
        if entry.kind == Kind.BILL:
            reversal = reversals[target.pk]
            own = [each for each in by_id.values() if each.bill_id == entry.bill_id and each.kind != Kind.REVERSAL]
            taken.update(each.pk for each in own)
            charges_behind[entry.pk] = [entry, reversal, *charges]
            yield _Correction(parts=[reversal, *own], charges=charges)
        elif entry.kind in _CORRECTING and entry.amount < 0:
            yield _Correction(parts=[entry], charges=charges)
        elif entry.purpose == Purpose.PRICE_DIFFERENCE:
            charges_behind[target.pk] = [entry, *charges]


def _void_bill_ids(by_id: dict[int, LedgerEntry]) -> set[int]:
    """Find the bills that were reversed with no corrected bill pointing back at them."""
    reversed_ids = {entry.against_id for entry in by_id.values() if entry.kind == Kind.REVERSAL}
    bills = [entry for entry in by_id.values() if entry.kind == Kind.BILL]
    void_ids = reversed_ids - {bill.against_id for bill in bills}
    return {bill.bill_id for bill in bills if bill.pk in void_ids and bill.bill_id}


def _postpone(postponement: Postponement, settler: Settler, remainders: Iterable[Remainder]) -> None:
    if postponement.from_date is None:
        settler.date_waiting_charges(postponement.to_date)
        return
    for remainder in remainders:
        if remainder.due_date == postponement.from_date and remainder.pk <= postponement.last_entry_id:
            remainder.due_date = postponement.to_date


def allocations_to_add(stored: Iterable[Allocation], right: Iterable[Allocation]) -> list[Allocation]:
    """Allocations are never edited, so give the rows that turn the stored ones into the right ones."""
    short: defaultdict[tuple[int, int, int], Decimal] = defaultdict(Decimal)
    for allocation in stored:
        short[allocation.account_id, allocation.credit_id, allocation.charge_id] -= allocation.amount
    for allocation in right:
        short[allocation.account_id, allocation.credit_id, allocation.charge_id] += allocation.amount
    return [
        Allocation(account_id=account_id, credit_id=credit_id, charge_id=charge_id, amount=amount)
        for (account_id, credit_id, charge_id), amount in short.items()
        if amount
    ]
