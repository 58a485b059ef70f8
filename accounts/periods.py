"""Days, months and billing periods on the utility's clock."""

import calendar
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

CENTRAL = ZoneInfo("America/Chicago")
DAY = timedelta(days=1)
# A dial read that is this near to the read day closes the period on its own day.
READ_WINDOW = timedelta(days=3)
# From a read that was as early as can be to one that was as late.
LONGEST_BILLING_PERIOD = timedelta(days=31) + 2 * READ_WINDOW


@lru_cache(maxsize=65_536)
def instant(day: date, hour: int = 0) -> int:
    """When the local clock reaches this hour of this day, in epoch seconds."""
    return int(datetime.combine(day, time(hour), CENTRAL).timestamp())


def local_time(epoch_seconds: int) -> datetime:
    return datetime.fromtimestamp(epoch_seconds, CENTRAL)


def add_months(day: date, months: int) -> date:
    return Month.of(day).plus(months).day(day.day)


class Month(NamedTuple):
    year: int
    month: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> Self:
        if not re.fullmatch(r"(19|2[0-9])[0-9]{2}-(0[1-9]|1[0-2])", text):
            raise ValueError(f"'{text}' is not a month. Write it as YYYY-MM, like 2025-11.")
        return cls(int(text[:4]), int(text[5:]))

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.month - 1 + months, 12)
        return Month(year, index + 1)

    def day(self, number: int) -> date:
        """That day of the month, or the last if the month is too short."""
        return date(self.year, self.month, min(number, calendar.monthrange(*self)[1]))

    @property
    def name(self) -> str:
        return f"{calendar.month_name[self.month]} {self.year}"

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


@dataclass(frozen=True)
class Period:
    """Whole local days, from midnight on `start` to midnight on `end`."""

    start: date
    end: date
    # Only where a dial read carried the last day across the turn of a month: the month that it was due to end in.
    due_month: Month | None = None

    @classmethod
    def for_month(cls, start: date, end: date, month: Month) -> Self:
        """The billing period of this month, wherever its last day falls."""
        return cls(start, end, None if month == Month.of(end - DAY) else month)

    @classmethod
    def touched_by(cls, start: int, end: int) -> Self:
        """The days that a span of epoch seconds falls on."""
        return cls(local_time(start).date(), local_time(end - 1).date() + DAY)

    @cached_property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def last_day(self) -> date:
        return self.end - DAY

    @cached_property
    def billing_month(self) -> Month:
        return self.due_month or Month.of(self.end - DAY)

    @cached_property
    def instants(self) -> tuple[int, int]:
        return instant(self.start), instant(self.end)

    def overlap(self, other: "Period") -> "Period | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start < end else None

    def hull(self, other: "Period") -> "Period":
        return Period(min(self.start, other.start), max(self.end, other.end))

    def __iter__(self) -> Iterator[date]:
        return (self.start + timedelta(days=n) for n in range(self.days))

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.end

    def __str__(self) -> str:
        if self.days == 1:
            return spell(self.start)
        if self.start.year == self.last_day.year:
            return f"{self.start:%b} {self.start.day} to {spell(self.last_day)}"
        return f"{spell(self.start)} to {spell(self.last_day)}"


def spell(day: date) -> str:
    return f"{day:%b} {day.day}, {day.year}"


def hour_name(hour: int, minute: int | None = None) -> str:
    """On the 12-hour clock: "2 pm", or "2:30 pm"."""
    return f"{hour % 12 or 12}{'' if minute is None else f':{minute:02}'} {'am' if hour % 24 < 12 else 'pm'}"


def next_read_date(after: date, read_day: int) -> date:
    month = Month.of(after)
    this_month = month.day(read_day)
    return this_month if this_month > after else month.plus(1).day(read_day)


def last_read_date(on_or_before: date, read_day: int) -> date:
    month = Month.of(on_or_before)
    this_month = month.day(read_day)
    return this_month if this_month <= on_or_before else month.plus(-1).day(read_day)


def read_date_near(day: date, read_day: int) -> date | None:
    """The read date that a dial read of this day would stand for."""
    read_date = last_read_date(day + READ_WINDOW, read_day)
    return read_date if day - read_date <= READ_WINDOW else None


def whole_periods(within: Period, read_day: int) -> list[Period]:
    """Every period from one read day to the next that fits."""
    periods = []
    start = next_read_date(within.start - DAY, read_day)
    while (end := next_read_date(start, read_day)) <= within.end:
        periods.append(Period(start, end))
        start = end
    return periods
