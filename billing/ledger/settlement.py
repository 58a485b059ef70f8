"""Which credit settles which charge. It works in memory, on one account, an entry at a time."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from billing.ledger.models import Allocation, Kind, LedgerEntry, Remainder


class Settlement:
    def __init__(self, remainders: Iterable[Remainder] = (), allocations: Iterable[Allocation] = ()) -> None:
        """Only a reversal needs the settled remainders and the earlier allocations."""
        self.remainders = {remainder.pk: remainder for remainder in remainders}
        self.earlier = list(allocations)
        self.allocations: list[Allocation] = []
        self.touched: set[int] = set()

    def add(self, entry: LedgerEntry) -> None:
        if entry.kind == Kind.BILL:
            for waiting in self._charges():
                if waiting.due_date is None:
                    waiting.due_date, waiting.awaits_review = entry.due_date, True
                    self.touched.add(waiting.pk)
        new = self.remainders[entry.pk] = Remainder(
            entry_id=entry.pk,
            account_id=entry.account_id,
            kind=entry.kind,
            amount=entry.amount,
            due_date=entry.due_date,
            awaits_review=entry.amount > 0 and entry.due_date is not None,
        )
        if target := self.remainders.get(entry.against_id):
            if entry.kind == Kind.REVERSAL:
                self._take_back(target)
                if target.kind == Kind.BILL:
                    self._free_extras_of(target)
            self._allocate(*sorted((new, target), key=lambda remainder: remainder.amount))
        for credit in sorted((each for each in self.remainders.values() if each.amount < 0), key=lambda each: each.pk):
            for charge in self._charges():
                self._allocate(credit, charge)

    def _charges(self) -> list[Remainder]:
        """Oldest first, but a deposit last: paying for service must never leave the service unpaid."""
        unpaid = (remainder for remainder in self.remainders.values() if remainder.amount > 0)
        return sorted(unpaid, key=lambda charge: (charge.kind == Kind.DEPOSIT, charge.due_date or date.max, charge.pk))

    def _allocate(self, credit: Remainder, charge: Remainder) -> None:
        if (amount := min(-credit.amount, charge.amount)) > 0:
            self._move(credit, charge, amount)

    def _take_back(self, target: Remainder) -> None:
        """A returned payment reopens what it paid, and a cancelled bill frees what was paid on it."""
        net: defaultdict[tuple[int, int], Decimal] = defaultdict(Decimal)
        for allocation in (*self.earlier, *self.allocations):
            if target.pk in (allocation.credit_id, allocation.charge_id):
                net[allocation.credit_id, allocation.charge_id] += allocation.amount
        for (credit_id, charge_id), amount in net.items():
            if amount:
                charge = self.remainders[charge_id]
                self._move(self.remainders[credit_id], charge, -amount)
                charge.awaits_review = charge.due_date is not None and charge is not target

    def _free_extras_of(self, bill: Remainder) -> None:
        """Fees and instalments that were due with a cancelled bill go on the one that replaces it."""
        for charge in self._charges():
            if charge.kind != Kind.BILL and charge.due_date == bill.due_date:
                charge.due_date = None
                self.touched.add(charge.pk)

    def _move(self, credit: Remainder, charge: Remainder, amount: Decimal) -> None:
        credit.amount += amount
        charge.amount -= amount
        self.touched |= {credit.pk, charge.pk}
        self.allocations.append(
            Allocation(account_id=charge.account_id, credit_id=credit.pk, charge_id=charge.pk, amount=amount)
        )
