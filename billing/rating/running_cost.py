"""What each day or interval of a period cost, for a chart."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from accounts.periods import Period
from accounts.usage.readings import Readings
from billing.rating.book import Tariff
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, cents, total
from billing.rating.pricing import price


def costs_between(
    tariff: Tariff, readings: Readings, period: Period, facts: Facts, instants: Sequence[int]
) -> list[Decimal]:
    """The cost from each instant to the next: how much the bill so far grew.

    Blocks fill in order and fixed charges accrue with time. Over a whole period the costs add up to the bill.
    """
    opens, closes = period.instants

    def bill(part: Readings) -> tuple[Decimal, Decimal]:
        # A quarter of an hour costs a few cents, which the rounding of a dozen lines would swamp.
        lines = price(tariff, part, period, facts).lines
        return sum((line.quantity * line.price for line in lines), ZERO), total(lines)

    fixed, _ = bill(Readings())
    exact, rounded = bill(readings.between(opens, closes))

    def so_far(instant: int) -> Decimal:
        used, _ = bill(readings.between(opens, instant))
        return cents(used + (rounded - exact + fixed) * (instant - opens) / (closes - opens) - fixed)

    return [later - earlier for earlier, later in pairwise(map(so_far, instants))]
