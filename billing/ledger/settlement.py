"""A released name. New code calls `replay`."""

from collections.abc import Iterable

from billing.ledger.models import Allocation, LedgerEntry, Remainder
from billing.ledger.replay import allocations_to_add, replay
from billing.ledger.settler import Settler, whole_remainder


class Settlement:
    def __init__(self, remainders: Iterable[Remainder] = (), allocations: Iterable[Allocation] = ()) -> None:
        """An entry that points at an earlier one needs the settled remainders and the earlier allocations too."""
        self.remainders = {remainder.pk: remainder for remainder in remainders}
        self.earlier = list(allocations)
        self.allocations: list[Allocation] = []
        self.touched: set[int] = set()

    def add(self, entry: LedgerEntry) -> None:
        before = {pk: (each.amount, each.due_date) for pk, each in self.remainders.items()}
        self.remainders[entry.pk] = whole_remainder(entry)
        self.remainders[entry.pk].entry = entry
        if entry.against_id in before:
            books = replay([self.remainders[pk].entry for pk in sorted(self.remainders)])
            for pk, right in books.remainders.items():
                self.remainders[pk].amount = right.amount
                self.remainders[pk].due_date = right.due_date
            self.allocations += allocations_to_add([*self.earlier, *self.allocations], books.allocations)
        else:
            settler = Settler()
            settler.open = {pk: self.remainders[pk] for pk in before if self.remainders[pk].amount}
            settler.enter(entry, self.remainders[entry.pk])
            self.allocations += settler.allocations
        self.touched |= {pk for pk, each in self.remainders.items() if before.get(pk) != (each.amount, each.due_date)}
