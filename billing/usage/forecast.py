"""The rest of a period's use. Nothing here needs Django, so that the back-test runs the same code."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Period
from accounts.usage.estimation import filled
from accounts.usage.readings import Readings, Series
from billing.rating.book import Tariff
from billing.rating.facts import Facts
from billing.rating.pricing import Rated, price

# The range is for this much less or more use in the days to come.
SPREAD_PERCENT = 30


class Forecast(NamedTuple):
    readings: Readings
    likely: Rated
    low: Decimal
    high: Decimal


def forecast(tariff: Tariff, recent: Readings, period: Period, facts: Facts) -> Forecast:
    """The days to come are taken to be like the latest days of their kind."""
    whole = filled(recent.delivered, period)
    sent = filled(recent.received, period) if len(recent.received) else recent.received
    to_come = whole.start >= recent.delivered.end[-1]

    def with_more(percent: int) -> Series:
        return replace(whole, wh=whole.wh + whole.wh * to_come * percent // 100)

    low, likely, high = (
        price(tariff, Readings(with_more(percent), sent), period, facts)
        for percent in (-SPREAD_PERCENT, 0, SPREAD_PERCENT)
    )
    return Forecast(Readings(whole, sent), likely, low.total, high.total)
