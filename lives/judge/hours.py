"""When a cut-off may happen, by the billing rules."""

from datetime import date
from functools import cache

import holidays

from lives.conditions import Conditions
from lives.run import DAY

FRIDAY = 4


@cache
def is_business_day(day: date) -> bool:
    return day.weekday() <= FRIDAY and day not in holidays.country_holidays("US", years=day.year)


def business_days_between(first: date, last: date) -> int:
    """Counting the last and not the first."""
    return sum(is_business_day(first + DAY * offset) for offset in range(1, (last - first).days + 1))


def general_hold(conditions: Conditions, day: date, hour: int, *, is_home: bool) -> str:
    """What forbids any cut-off at that hour, if anything does."""
    if not is_business_day(day):
        return "not a business day"
    if not 8 <= hour < (12 if day.weekday() == FRIDAY else 15):
        return "outside the hours"
    if day in conditions.moratorium:
        return "a moratorium"
    if day not in conditions.forecasts:
        return "no forecast"
    low, heat_index = conditions.forecasts[day]
    if is_home and (low < 32 or heat_index >= 101):
        return "the weather"
    return ""
