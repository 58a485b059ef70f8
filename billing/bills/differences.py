"""Why one bill differs from another."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from billing.bills.models import Bill
from billing.bills.wording import group_name
from billing.rating.lines import ZERO


@dataclass(frozen=True)
class Part:
    code: str
    description: str
    amount: Decimal


@dataclass(frozen=True)
class Difference:
    bill: Bill
    other: Bill | None
    parts: list[Part]

    @property
    def amount(self) -> Decimal:
        return self.bill.total - self.other.total if self.other else ZERO


def bill_before(bill: Bill) -> Bill | None:
    return bill.account.bills.standing().filter(end_date__lte=bill.start_date).first()


def bill_a_year_before(bill: Bill) -> Bill | None:
    return bill.account.bills.standing().filter(billing_month=str(bill.month.plus(-12))).last()


COUNTERPARTS: dict[str, Callable[[Bill], Bill | None]] = {
    "replaced": lambda bill: bill.replaces,
    "previous": bill_before,
    "last_year": bill_a_year_before,
}


def difference(bill: Bill, other: Bill | None) -> Difference:
    """Line by line, largest first. The parts add up to the difference."""
    if other is None:
        return Difference(bill, None, [])
    amounts: defaultdict[str, Decimal] = defaultdict(Decimal)
    names = {}
    for sign, lines in ((-1, other.lines), (1, bill.lines)):
        for line in lines:
            amounts[line.code] += sign * line.amount
            names[line.code] = group_name(line)
    parts = [Part(code, names[code], amount) for code, amount in amounts.items() if amount]
    return Difference(bill, other, sorted(parts, key=lambda part: -abs(part.amount)))
