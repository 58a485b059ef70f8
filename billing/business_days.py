from datetime import date, datetime
from functools import cache

import holidays

from accounts.periods import CENTRAL, DAY

OPENS, CLOSES = 8, 17


@cache
def _holidays(year: int) -> frozenset[date]:
    # The tariff does not list the company's holidays. Taking all the federal ones errs toward the customer.
    return frozenset(holidays.country_holidays("US", years=year))


def is_business_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _holidays(day.year)


def business_day_from(day: date) -> date:
    """That day, or the first business day after it."""
    while not is_business_day(day):
        day += DAY
    return day


def is_business_hours(now: datetime) -> bool:
    local = now.astimezone(CENTRAL)
    return is_business_day(local.date()) and OPENS <= local.hour < CLOSES


def add_business_days(day: date, count: int) -> date:
    for _ in range(count):
        day = business_day_from(day + DAY)
    return day
