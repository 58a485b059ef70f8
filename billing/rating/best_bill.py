"""A first year's guarantee: no more than the earlier rate would have cost."""

from collections.abc import Sequence
from decimal import Decimal

from accounts.periods import Month, Period
from accounts.refusals import Refusal
from accounts.usage.readings import Readings
from billing.rating.book import Tariff
from billing.rating.facts import Facts
from billing.rating.lines import Line, lump
from billing.rating.pricing import rate_periods

GUARANTEED_BILLS = 12


def best_bill_lines(
    tariff: Tariff, readings: Readings, year: Sequence[Period], paid: Decimal, facts: Facts, prices: Month | None = None
) -> list[Line]:
    """For the last bill of the first year."""
    other = facts.previous_rate or tariff.rate.best_bill_against
    assert other
    try:
        would_have = sum(bill.total for bill in rate_periods(tariff.book, other, readings, year, facts, prices))
    except Refusal as refusal:
        needs = f"The Best Bill credit compares the first year with rate {other}."
        raise Refusal("unknown_best_bill", f"{needs} {refusal.message}") from None
    if paid <= would_have:
        return []
    return [
        lump("best_bill", f"Best Bill credit: rate {other} would have cost less", would_have - paid, tariff.rate.sheet)
    ]
