"""Which time-of-day period each hour falls in."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Annotated, Literal

import holidays
import numpy as np
from pydantic import Field

from accounts.periods import Period, instant
from accounts.usage.readings import Ints

HolidayName = Literal[
    "New Year's Day", "Memorial Day", "Juneteenth", "Independence Day", "Labor Day", "Thanksgiving Day", "Christmas Day"
]
Hour = Annotated[int, Field(ge=0, le=23)]
# From the first up to the second, through midnight if need be.
Hours = tuple[Hour, Hour]
CalendarMonth = Annotated[int, Field(ge=1, le=12)]
SATURDAY, SUNDAY = 5, 6


def is_within(hour: int, hours: Hours) -> bool:
    opens, closes = hours
    return (hour - opens) % 24 < (closes - opens) % 24


@cache
def holiday_dates(names: tuple[HolidayName, ...], year: int, observed: bool) -> frozenset[date]:
    federal = holidays.country_holidays("US", years=(year, year + 1), observed=False, language="en_US")
    dates = [day for name in names for day in federal.get_named(name, lookup="startswith")]
    shift = {SATURDAY: -1, SUNDAY: 1} if observed else {}
    return frozenset(day + timedelta(days=shift.get(day.weekday(), 0)) for day in dates)


@dataclass(frozen=True, eq=False)
class Clock:
    """For each of a day's 24 hours, the index in `names` of its period.

    A holiday counts as a weekend day, and so does any day outside the calendar months, if some are named.
    """

    names: tuple[str, ...]
    weekday: tuple[int, ...]
    weekend: tuple[int, ...]
    holidays: tuple[HolidayName, ...]
    holidays_as_observed: bool
    calendar_months: tuple[int, ...] = ()

    def hours_of(self, day: date) -> tuple[int, ...]:
        days_off = holiday_dates(self.holidays, day.year, self.holidays_as_observed)
        is_out_of_season = self.calendar_months and day.month not in self.calendar_months
        return self.weekend if day.weekday() >= SATURDAY or day in days_off or is_out_of_season else self.weekday


@dataclass(frozen=True, slots=True)
class Stretches:
    """A billing period cut wherever the time-of-day period changes."""

    # One more than there are stretches: the last is the period's end.
    edges: Ints
    periods: Ints
    # A row for each time-of-day period, with 1 for each of its stretches.
    membership: Ints

    def period_at(self, instants: Ints) -> Ints:
        """For instants that are in order."""
        firsts = instants.searchsorted(self.edges)
        firsts[0], firsts[-1] = 0, len(instants)
        return self.periods.repeat(firsts[1:] - firsts[:-1])


# Every account on a cycle has the same period, so the calendar is walked once for all of them.
@lru_cache(maxsize=4096)
def stretches(clock: Clock, period: Period) -> Stretches:
    starts: list[int] = []
    periods: list[int] = []
    for day in period:
        for hour, index in enumerate(clock.hours_of(day)):
            if not periods or periods[-1] != index:
                starts.append(instant(day, hour))
                periods.append(index)
    membership = np.equal.outer(range(len(clock.names)), periods).astype(np.int64)
    return Stretches(np.array([*starts, instant(period.end)]), np.array(periods), membership)
