"""Which credit settles which charge. This is one step in time; `replay` decides the order of the steps."""

from datetime import date
from decimal import Decimal

from billing.ledger.models import Allocation, Kind, LedgerEntry, Remainder
from billing.rating.lines import ZERO


def whole_remainder(entry: LedgerEntry) -> Remainder:
    """Give the entry as it stands before anything has settled it."""
    return Remainder(
        entry_id=entry.pk,
        account_id=entry.account_id,
        kind=entry.kind,
        amount=entry.amount,
        due_date=entry.due_date,
        awaits_review=entry.amount > 0 and entry.due_date is not None,
    )


class Settler:
    """Works in memory, on one account."""

    def __init__(self) -> None:
        # The remainders that are not yet settled, by entry id.
        self.open: dict[int, Remainder] = {}
        self.allocations: list[Allocation] = []
        # This much credit may pay for service, but not for a deposit.
        self.kept_for_service = ZERO

    def enter(self, entry: LedgerEntry, remainder: Remainder) -> None:
        # 1. A bill gives its due date to the charges that were waiting for one. A corrected bill does not.
        if entry.kind == Kind.BILL and entry.against_id is None and remainder.due_date:
            self.date_waiting_charges(remainder.due_date)

        if remainder.amount:
            self.open[remainder.pk] = remainder

        # 2. A credit that is meant for certain charges goes to those first.
        if entry.against_id in self.open:
            self.allocate(remainder, self.open[entry.against_id])
        if entry.kind == Kind.DEPOSIT:
            for charge in self._charges():
                if charge.kind == Kind.DEPOSIT:
                    self.allocate(remainder, charge)

        # 3. Whatever credit is left goes to the oldest charges.
        self.settle()

    def date_waiting_charges(self, due_date: date) -> None:
        for charge in self._charges():
            if charge.due_date is None:
                charge.due_date = due_date
                charge.awaits_review = True

    def settle(self) -> None:
        credits = [remainder for remainder in self.open.values() if remainder.amount < 0]
        for charge in self._charges() if credits else ():
            for credit in sorted(credits, key=lambda each: each.pk):
                if charge.kind == Kind.DEPOSIT:
                    left_over = -sum(each.amount for each in credits) - self.kept_for_service
                    self.allocate(credit, charge, at_most=left_over)
                else:
                    self.allocate(credit, charge)

    def allocate(self, credit: Remainder, charge: Remainder, at_most: Decimal | None = None) -> None:
        amount = min(-credit.amount, charge.amount)
        if at_most is not None:
            amount = min(amount, at_most)
        if amount <= 0:
            return
        credit.amount += amount
        charge.amount -= amount
        for remainder in (credit, charge):
            if not remainder.amount:
                self.open.pop(remainder.pk, None)
        self.allocations.append(
            Allocation(account_id=charge.account_id, credit_id=credit.pk, charge_id=charge.pk, amount=amount)
        )

    def _charges(self) -> list[Remainder]:
        """Oldest first, but a deposit last: paying for service must never leave the service unpaid."""
        unpaid = [remainder for remainder in self.open.values() if remainder.amount > 0]
        return sorted(unpaid, key=lambda charge: (charge.kind == Kind.DEPOSIT, charge.due_date or date.max, charge.pk))
