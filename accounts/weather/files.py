"""Reading a file of past temperatures."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import BinaryIO

import numpy as np

from accounts.files import Column, DateStyle, NumberStyle, UnreadableFile, read_named_columns, without_totals
from accounts.periods import CENTRAL
from accounts.upload_limits import UPLOAD_BYTES
from accounts.weather.models import COLDEST_F, HOTTEST_F
from accounts.weather.temperatures import nearest_hour

TIME = "time"
TEMPERATURE = "temp_f"
HEADINGS = {TIME: ("time", "datetime", "timestamp"), TEMPERATURE: ("tempf", "temperaturef")}
_ZONE = "time zone"
_CENTRAL = ("", "ct", "central", "america/chicago", "us/central")
MOST_ROWS = 500_000
# Weather archives mark a missing value with M.
_MISSING = ("", "m", "na", "n/a", "nan", "null")
_FIRST_YEAR = 1990


def read_temperature_file(file: BinaryIO, now: datetime) -> dict[int, Decimal]:
    """Give degrees Fahrenheit by the instant of each hour. Of several readings, the one nearest to the hour counts."""
    columns, separator = read_named_columns(
        file,
        "A weather file",
        HEADINGS | {_ZONE: ("tz", "timezone", "zone")},
        list(HEADINGS),
        max_bytes=UPLOAD_BYTES,
        max_rows=MOST_ROWS,
    )
    columns = without_totals(columns, TIME)
    if _ZONE in columns and any(text.lower() not in _CENTRAL for text in columns[_ZONE].texts):
        raise UnreadableFile(
            "The file has a column of time zones. Put the zone in each time, like 2025-07-31 14:00 UTC."
        )
    has_value = columns[TEMPERATURE].where(lambda text: text.lower() not in _MISSING)
    if not has_value.any():
        raise UnreadableFile("The file has no temperatures.")
    instants = np.array(_instants(columns[TIME], now))[has_value].tolist()
    temperatures = columns[TEMPERATURE][has_value]

    by_instant: dict[int, Decimal] = {}
    for row, at, temp_f in zip(temperatures.rows, instants, _degrees(temperatures, separator), strict=True):
        if by_instant.setdefault(at, temp_f) != temp_f:
            raise UnreadableFile(f"Row {row} gives a second, different temperature for its time.")
    farthest_first = sorted(by_instant, key=lambda at: (abs(at - nearest_hour(at)), at), reverse=True)
    return {nearest_hour(at): by_instant[at] for at in farthest_first}


def _degrees(column: Column, separator: str) -> list[Decimal]:
    numbers = NumberStyle.of(column.texts, separator)

    def tenths(text: str) -> int:
        value = numbers.scaled(text, 1)
        if not COLDEST_F * 10 <= value <= HOTTEST_F * 10:
            raise ValueError("is not a temperature in degrees Fahrenheit. Leave a missing one blank.")
        return value

    return [Decimal(value).scaleb(-1) for value in column.parse(tenths).tolist()]


def _instants(column: Column, now: datetime) -> list[int]:
    """A time with no offset is Central. Of two rows for the hour that repeats in the fall, the first is the earlier."""
    dates = DateStyle.of(column.texts, expect_consecutive_days=True)
    has_times = False

    def both_readings(text: str) -> tuple[int, int]:
        nonlocal has_times
        day, seconds, offset = dates.stamp(text)
        if day is None or day.year < _FIRST_YEAR:
            raise ValueError(f"is not a date and time since {_FIRST_YEAR}. Write it like 2025-07-31 14:00.")
        if day > now.date() + timedelta(days=1):
            raise ValueError("is in the future. Only past temperatures can be imported.")
        has_times = has_times or seconds is not None
        # A spreadsheet leaves the time off at midnight.
        earlier, later = _readings_of(day, seconds or 0, offset)
        if earlier > now.timestamp():
            raise ValueError("is in the future. Only past temperatures can be imported.")
        return earlier, later

    pairs = column.parse(both_readings).tolist()
    if not has_times:
        raise UnreadableFile("The time column has only dates. A weather file needs a row for each hour.")
    if pairs[0][0] > pairs[-1][0]:
        return _in_order(pairs[::-1])[::-1]
    return _in_order(pairs)


def _readings_of(day: date, seconds: int, offset: int | None) -> tuple[int, int]:
    """The two are the same, except in the hour that repeats."""
    zone = CENTRAL if offset is None else UTC
    clock = datetime.combine(day, time(0), zone) + timedelta(seconds=seconds - (offset or 0))
    earlier = int(clock.timestamp())
    later = int(clock.replace(fold=1).timestamp())
    if later < earlier:
        raise ValueError("is an hour that Central time skips. If the file is in standard time or UTC, add its offset.")
    return earlier, later


def _in_order(pairs: list[list[int]]) -> list[int]:
    instants: list[int] = []
    for earlier, later in pairs:
        has_been_past_it = bool(instants) and earlier <= instants[-1] <= later
        instants.append(later if has_been_past_it else earlier)
    return instants
