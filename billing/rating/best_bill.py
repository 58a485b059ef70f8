"""A first year's guarantee: no more than the earlier rate would have cost."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from accounts.periods import Month, Period
from accounts.refusals import Refusal
from accounts.usage.readings import Readings
from billing.rating.book import Tariff
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, Line, lump
from billing.rating.pricing import rate_periods

GUARANTEED_BILLS = 12


def best_bill_lines(
    tariff: Tariff,
    readings: Readings,
    year: Sequence[Period],
    paid: Decimal,
    facts: Facts,
    prices: Month | None = None,
    *,
    billed_with: Mapping[Period, Facts] | None = None,
) -> list[Line]:
    """For the last bill of the first year.

    `billed_with` has each period's own facts, so that a rental or a tax that came or went counts on both sides.
    """
    other = facts.previous_rate or tariff.rate.best_bill_against
    assert other
    would_have = ZERO
    try:
        for index, period in enumerate(year):
            own = billed_with[period] if billed_with else facts
            [bill] = rate_periods(tariff.book, other, readings, [period], own, prices, before=year[:index])
            would_have += bill.total
    except Refusal as refusal:
        needs = f"The Best Bill credit compares the first year with rate {other}."
        raise Refusal("unknown_best_bill", f"{needs} {refusal.message}") from None
    if paid <= would_have:
        return []
    return [
        lump("best_bill", f"Best Bill credit: rate {other} would have cost less", would_have - paid, tariff.rate.sheet)
    ]
