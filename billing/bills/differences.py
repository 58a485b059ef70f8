"""Why one bill differs from another."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate, pairwise

from accounts.figures import dollars, signed_dollars
from accounts.refusals import Refusal
from billing.bills.causes import steps
from billing.bills.drafting import price_as_billed
from billing.bills.models import Bill
from billing.bills.wording import group_name
from billing.charts import Chart, month_labels, trace
from billing.rating.lines import ZERO
from billing.tariffs.library import current_book


@dataclass(frozen=True)
class Part:
    code: str
    label: str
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

    @property
    def chart(self) -> Chart | None:
        if not (self.other and self.parts) or self.other == self.bill.replaces:
            return None
        first, last = month_labels([self.other.month, self.bill.month])
        labels = [first, *(part.label for part in self.parts), last + " " * (first == last)]
        levels = list(accumulate((part.amount for part in self.parts), initial=self.other.total))
        amounts = [self.other.total, *(part.amount for part in self.parts), self.bill.total]
        roles = ["reference", *("peak" if part.amount > 0 else "export" for part in self.parts), "usage"]
        bars = trace("bar", "usage", "Amount", labels, amounts, base=[0, *map(float, levels[:-1]), 0], roles=roles)
        cells = [dollars(amounts[0]), *map(signed_dollars, amounts[1:-1]), dollars(amounts[-1])]
        layout = {
            "barmode": "overlay",
            "xaxis": {"type": "category", "dtick": 1, "automargin": True, "fixedrange": True},
        }
        rows = list(zip(labels, cells, strict=True))
        return Chart(
            f"why-{self.other.pk}", f"From {first} to {last}", [bars], ["Step", "Amount"], rows, "$", layout=layout
        )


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
    """Largest first. The parts add up to the difference."""
    if other is None:
        return Difference(bill, None, [])
    parts = None
    # A replaced bill's readings are gone, and some pairs of rates cannot price each other's.
    if not (bill.replaced_by or other.replaced_by):
        with suppress(Refusal):
            parts = _by_cause(bill, other)
    parts = _by_line(bill, other) if parts is None else parts
    return Difference(bill, other, sorted((part for part in parts if part.amount), key=lambda part: -abs(part.amount)))


def _by_cause(bill: Bill, other: Bill) -> list[Part] | None:
    book = current_book()
    (old, _), (new, readings) = price_as_billed(book, other), price_as_billed(book, bill)
    if (
        old.tariff.is_standby
        or new.tariff.is_standby
        or old.tariff.rate_code.unmetered != new.tariff.rate_code.unmetered
    ):
        return None
    parts = [Part(*step[:3], step.total - before.total) for before, step in pairwise(steps(old, new, readings))]
    rest = bill.total - other.total - sum(part.amount for part in parts)
    return [*parts, Part("one_off", "One-off", "One of the two bills had a one-off charge or credit.", rest)]


def _by_line(bill: Bill, other: Bill) -> list[Part]:
    amounts: defaultdict[str, Decimal] = defaultdict(Decimal)
    names = {}
    for sign, lines in ((-1, other.lines), (1, bill.lines)):
        for line in lines:
            amounts[line.code] += sign * line.amount
            names[line.code] = group_name(line)
    return [Part(code, names[code], names[code], amount) for code, amount in amounts.items()]
