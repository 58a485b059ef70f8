"""From the times written in a table to instants, through both changes of the clock.

A `wall` time counts seconds from 1970 on the face of a clock, as if no zone existed.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Self

import numpy as np

from accounts.files import Column, DateStyle, UnreadableFile
from accounts.periods import CENTRAL
from accounts.usage.readings import Bools, Ints

from .collector import YEARS

HOUR = 3600
DAY = 24 * HOUR
EPOCH = date(1970, 1, 1)
ABSENT = -(2**40)


@dataclass(frozen=True, slots=True)
class Times:
    """A column of times, or a date column and a time column together. Each part may be ABSENT."""

    midnight: Ints
    seconds: Ints
    offset: Ints

    @classmethod
    def read(cls, columns: list[Column], style: DateStyle) -> Self:
        def parts(text: str) -> tuple[int, int, int]:
            day, seconds, offset = style.stamp(text)
            if day and day.year not in YEARS:
                raise ValueError(f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
            return (
                (day - EPOCH).days * DAY if day else ABSENT,
                ABSENT if seconds is None else seconds,
                ABSENT if offset is None else offset,
            )

        first, *others = (column.parse(parts) for column in columns)
        for other in others:
            first = np.where(other == ABSENT, first, other)
        return cls(*first.T)

    @property
    def wall(self) -> Ints:
        return self.midnight + np.maximum(self.seconds, 0)

    @property
    def is_local(self) -> Bools:
        return np.asarray(self.offset == ABSENT)


@dataclass(frozen=True, slots=True)
class Intervals:
    """When each row starts and, if the table says so, ends.

    `change` is how far the clock moves during the hour of a start that has no offset: forward in the
    hour that spring skips, back in the one that autumn repeats. For now such a row has the first pass.
    """

    start: Ints
    end: Ints | None
    change: Ints

    @classmethod
    def read(cls, starts: Times, ends: Times | None, rows: Ints, ends_are_included: Callable[[], bool]) -> Self:
        """`ends_are_included` is asked only about ends that are bare dates."""
        if (undated := starts.midnight == ABSENT).any():
            raise UnreadableFile(
                f"Row {rows[undated.argmax()]} has a time but no date. Write it like 2025-07-31 14:30."
            )
        wall = starts.wall
        offset, change = _offsets(wall, starts.offset)
        start = wall - offset
        if ends is None:
            return cls(start, None, change)

        end_wall = _end_wall(starts, ends, ends_are_included)
        length = end_wall - wall
        goes_back = starts.is_local & ends.is_local & (length > -HOUR) & (length <= 0)
        # The last reading before the clock goes back may be written 01:45 to 01:00,
        last_before = goes_back & (change < 0)
        # and Smart Meter Texas writes the first one after it as 02:00 to 01:15.
        first_after = goes_back & (starts.seconds == 2 * HOUR)
        first_after[first_after] = _central_offsets(wall[first_after] - HOUR)[1] < 0
        start -= HOUR * first_after
        length += HOUR * (last_before | first_after)
        # While the clock is changing, only its face says how long a reading was.
        by_face = ((change != 0) | first_after) & ends.is_local & (length > 0) & (length <= HOUR)

        # An end with no date of its own, at a time that has passed, is on the next day.
        end_offset = np.where(ends.is_local, starts.offset, ends.offset)
        passed = end_wall - _offsets(end_wall, end_offset)[0] <= start
        end_wall += DAY * (passed & (ends.midnight == ABSENT))
        end = end_wall - _offsets(end_wall, end_offset)[0]
        return cls(start, np.where(by_face, start + length, end), change)

    def settle_repeated_hour(self, series: slice) -> None:
        """Move the rows of one series that their order shows to be the second pass."""
        start = self.start[series]
        shift = HOUR * _second_pass(start, self.change[series] < 0)
        if self.end is not None:
            self.end[series] += shift * (self.end[series] - start <= HOUR)
        self.start[series] += shift

    def phantoms(self, series: slice, has_value: Bools) -> Bools:
        """Rows in the hour that spring skips. They stand for the next hour, unless that has rows of its own."""
        start, skipped = self.start[series], self.change[series] > 0
        return has_value & skipped & np.isin(start, start[has_value & ~skipped])


def are_last_days(spans: Iterable[tuple[Times, Times]]) -> bool:
    """Whether these ends are dates that their readings include, as in "June 1 to June 30".

    They are not if any has a time, or if one reading starts on the day that another ends.
    """
    opening: set[int] = set()
    closing: set[int] = set()
    all_later = True
    for starts, ends in spans:
        if (ends.seconds != ABSENT).any():
            return False
        wall = _written_end(starts, ends)
        all_later &= bool((wall > starts.wall).all())
        opening.update(starts.wall.tolist())
        closing.update(wall.tolist())
    return not all_later or opening.isdisjoint(closing)


def _written_end(starts: Times, ends: Times) -> Ints:
    wall: Ints = np.where(ends.midnight == ABSENT, starts.midnight, ends.midnight) + ends.seconds.clip(min=0)
    return wall


def _end_wall(starts: Times, ends: Times, ends_are_included: Callable[[], bool]) -> Ints:
    """Ends as the first moment that a reading does not cover, which is not how every file writes them."""
    wall = _written_end(starts, ends)
    if (ends.seconds == ABSENT).all() and ends_are_included():
        return wall + DAY
    # 00:14 and 00:14:59 both mean until 00:15.
    short_by: Ints = (starts.wall - wall) % 300
    return wall + short_by * (ends.is_local & np.isin(short_by, (1, 60)))


def _offsets(wall: Ints, written: Ints) -> tuple[Ints, Ints]:
    """Each time's offset from UTC and, where none was written, how far the clock moves during its hour."""
    offset, change = written.copy(), np.zeros_like(wall)
    local = written == ABSENT
    offset[local], change[local] = _central_offsets(wall[local])
    return offset, change


def _central_offsets(wall: Ints) -> Ints:
    hours, index = np.unique(wall // HOUR, return_inverse=True)
    return np.array([_central(hour) for hour in hours.tolist()], dtype=np.int64).reshape(-1, 2)[index].T


@lru_cache(maxsize=2**15)
def _central(wall_hour: int) -> tuple[int, int]:
    """The offset before any change, so 02:00 on the spring day, which no clock shows, is 03:00."""
    moment = datetime(1970, 1, 1, tzinfo=CENTRAL) + timedelta(hours=wall_hour)
    before, after = (wall_hour * HOUR - int(moment.replace(fold=fold).timestamp()) for fold in (0, 1))
    return before, after - before


def _second_pass(start: Ints, undecided: Bools) -> Bools:
    """A time in the repeated hour is its second pass when it comes again, or after a later time."""
    newest_first = np.sign(np.diff(start)).sum() < 0
    second = np.zeros_like(undecided)
    passes: dict[int, bool] = {}
    latest: dict[int, int] = {}
    for index in np.flatnonzero(undecided)[:: -1 if newest_first else 1].tolist():
        time = int(start[index])
        latest[time // HOUR] = max(time, latest.get(time // HOUR, time))
        # Taking turns lets a file that holds the day twice read as repeats.
        second[index] = passes[time] = not passes[time] if time in passes else time < latest[time // HOUR]
    return second
