"""The rest of a period's use. Nothing here needs Django, so that the back-test runs the same code."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Period
from accounts.usage.estimation import filled
from accounts.usage.readings import Readings, Series, Spans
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
    """For readings that belong to no account, on one rate throughout."""
    whole = whole_period(recent, period)
    return priced_with_range(whole, int(recent.delivered.end[-1]), lambda each: price(tariff, each, period, facts))


def whole_period(recent: Readings, period: Period) -> Readings:
    """The days to come are taken to be like the latest days of their kind."""
    delivered = filled(recent.delivered, period, recent.time_off)
    received = carried_on(recent.received, period, int(recent.delivered.end[-1]), recent.time_off)
    return Readings(delivered, received)


def carried_on(recent: Series, period: Period, since: int, time_off: Spans) -> Series:
    """Estimate a generator's time to come. What it has already missed stays missing, as it does on the bill."""
    if not len(recent):
        return recent
    whole = filled(recent, period, time_off)
    to_come = whole[whole.start >= max(since, int(recent.end[-1]))]
    return Series.join([recent.between(*period.instants), to_come])


def priced_with_range(whole: Readings, read_to: int, price_of: Callable[[Readings], Rated]) -> Forecast:
    used = whole.delivered
    to_come = used.start >= read_to

    def total_with_more(percent: int) -> Decimal:
        changed = replace(used, wh=used.wh + used.wh * to_come * percent // 100)
        return price_of(replace(whole, delivered=changed)).total

    likely = price_of(whole)
    # More use can bring a move to a rate that costs less, so the ends of the range are not always in order.
    totals = [total_with_more(-SPREAD_PERCENT), likely.total, total_with_more(SPREAD_PERCENT)]
    return Forecast(whole, likely, low=min(totals), high=max(totals))
