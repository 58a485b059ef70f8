"""From the times written in a table to instants, through both changes of the clock.

A `wall` time counts seconds from 1970 on the face of a clock, as if no zone existed.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Self

import numpy as np

from accounts.files import Column, DateStyle, Stamp, UnclearTable, UnreadableFile, looks_like_date
from accounts.periods import CENTRAL
from accounts.usage.readings import Bools, Ints

from .collector import YEARS

HOUR = 3600
DAY = 24 * HOUR
EPOCH = date(1970, 1, 1)
ABSENT = -(2**40)
TIMES_REMEMBERED = 2**17

# From a cell to its midnight, its seconds since midnight and its offset.
TimeParser = Callable[[str], tuple[int, int, int]]

NAMED_MONTH = re.compile(r"[A-Za-z]{3,9}[-, ]+\d{4}")
NUMBERED_MONTH = re.compile(r"\d{4}-\d\d")
UNIX_TIME = re.compile(r"(\d{10})(?:000|\.0+)?")
SPAN_DIVIDER = re.compile(
    r"\s+(?:to|through|thru|until|[-–—])\s+|[–—]|(?<=/\d{4})-(?=\d\d?/)|(?<=[ap]m)-(?=.*m$)", re.IGNORECASE
)
TIGHT_SPAN = re.compile(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)")


def read_stamp(text: str, style: DateStyle) -> Stamp:
    """A date or time as people write it, a month, or the seconds or milliseconds since 1970."""
    if NAMED_MONTH.fullmatch(text):
        return style.stamp(f"1 {text}")
    if NUMBERED_MONTH.fullmatch(text):
        return style.stamp(f"{text}-01")
    unix_time = UNIX_TIME.fullmatch(text)
    if not unix_time:
        return style.stamp(text)
    days, seconds = divmod(int(unix_time[1]), DAY)
    return Stamp(EPOCH + timedelta(days=days), seconds, offset=0)


def time_parser(style: DateStyle) -> TimeParser:
    """It remembers its answers, because a table's times are gone through more than once."""

    @lru_cache(maxsize=TIMES_REMEMBERED)
    def parts(text: str) -> tuple[int, int, int]:
        day, seconds, offset = read_stamp(text, style)
        if day and day.year not in YEARS:
            raise ValueError(f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
        return (
            (day - EPOCH).days * DAY if day else ABSENT,
            ABSENT if seconds is None else seconds,
            ABSENT if offset is None else offset,
        )

    return parts


def split_span(text: str) -> tuple[str, str] | None:
    """The start and the end in a cell that holds both."""
    tight = TIGHT_SPAN.fullmatch(text)
    if tight:
        first_hour, first_minute, last_hour, last_minute = map(int, tight.groups())
        minutes = (60 * (last_hour - first_hour) + last_minute - first_minute) % 1440
        # Any longer, and 01:00-05:00 is a time with its offset.
        if 60 < minutes < 1380:
            return None
        text = text.replace("-", " - ")
    parts = SPAN_DIVIDER.split(text[:200])
    if len(parts) != 2 or not all(map(looks_like_date, parts)):
        return None
    return parts[0], parts[1]


@dataclass(frozen=True, slots=True)
class Times:
    """A column of times, or a date column and a time column together. Each part may be ABSENT."""

    midnight: Ints
    seconds: Ints
    offset: Ints
    # For the times that have no offset.
    zone: tzinfo = CENTRAL

    @classmethod
    def read(cls, columns: list[Column], style: DateStyle, parts: TimeParser | None = None) -> Self:
        parts = parts or time_parser(style)
        refusal = UnclearTable if style.order == "unknown" else UnreadableFile
        first, *others = (column.parse(parts, refusal) for column in columns)
        for other in others:
            first = np.where(other == ABSENT, first, other)
        return cls(*first.T)

    @property
    def wall(self) -> Ints:
        return self.midnight + np.maximum(self.seconds, 0)

    @property
    def is_local(self) -> Bools:
        return np.asarray(self.offset == ABSENT)

    def require_dates(self, rows: Ints) -> None:
        undated = self.midnight == ABSENT
        if undated.any():
            raise UnclearTable(f"Row {rows[undated.argmax()]} has a time but no date. Write it like 2025-07-31 14:30.")

    def clock_change(self, wall: Ints) -> Ints:
        """How far the clock moves during the hour of each of these wall times, one for each row."""
        return _offsets(wall, self.offset, self.zone)[1]

    def offset_at_midnight(self) -> Ints:
        return _offsets(self.midnight, self.offset, self.zone)[0]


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
        starts.require_dates(rows)
        wall = starts.wall
        offset, change = _offsets(wall, starts.offset, starts.zone)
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
        first_after[first_after] = _zone_offsets(wall[first_after] - HOUR, starts.zone)[1] < 0
        start -= HOUR * first_after
        length += HOUR * (last_before | first_after)
        # While the clock is changing, only its face says how long a reading was.
        by_face = ((change != 0) | first_after) & ends.is_local & (length > 0) & (length <= HOUR)

        # An end with no date of its own, at a time that has passed, is on the next day.
        end_offset = np.where(ends.is_local, starts.offset, ends.offset)
        passed = end_wall - _offsets(end_wall, end_offset, starts.zone)[0] <= start
        end_wall += DAY * (passed & (ends.midnight == ABSENT))
        end = end_wall - _offsets(end_wall, end_offset, starts.zone)[0]
        return cls(start, np.where(by_face, start + length, end), change)

    def settle_repeated_hour(self, series: slice) -> None:
        """Move the rows of one series that their order shows to be the second pass."""
        start = self.start[series]
        shift = HOUR * _second_pass(start, self.change[series] < 0)
        if self.end is not None:
            self.end[series] += shift * (self.end[series] - start <= HOUR)
        self.start[series] += shift

    def settle_first_two_oclock(self, series: slice, is_two_oclock: Bools) -> None:
        """Where times mark ends, autumn's first 1:00 to 2:00 may end at "2:00", which a clock then shows as 1:00."""
        marks = self.start[series]
        ahead = -1 if _is_newest_first(marks) else 1
        for index in np.flatnonzero(is_two_oclock[series])[::ahead].tolist():
            if 0 <= index + ahead < len(marks) and 0 <= marks[index] - marks[index + ahead] < 2 * HOUR:
                marks[index] -= HOUR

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


def _offsets(wall: Ints, written: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each time's offset from UTC and, where none was written, how far the clock moves during its hour."""
    offset, change = written.copy(), np.zeros_like(wall)
    local = written == ABSENT
    offset[local], change[local] = _zone_offsets(wall[local], zone)
    return offset, change


def _zone_offsets(wall: Ints, zone: tzinfo) -> Ints:
    hours, index = np.unique(wall // HOUR, return_inverse=True)
    return np.array([_zone_offset(hour, zone) for hour in hours.tolist()], dtype=np.int64).reshape(-1, 2)[index].T


@lru_cache(maxsize=2**15)
def _zone_offset(wall_hour: int, zone: tzinfo) -> tuple[int, int]:
    """The offset before any change, so 02:00 on the spring day, which no clock shows, is 03:00."""
    moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(hours=wall_hour)
    before, after = (wall_hour * HOUR - int(moment.replace(fold=fold).timestamp()) for fold in (0, 1))
    return before, after - before


def _is_newest_first(start: Ints) -> bool:
    return bool(np.sign(np.diff(start)).sum() < 0)


def _second_pass(start: Ints, undecided: Bools) -> Bools:
    """A time in the repeated hour is its second pass when it comes again, or after a later time."""
    newest_first = _is_newest_first(start)
    second = np.zeros_like(undecided)
    passes: dict[int, bool] = {}
    latest: dict[int, int] = {}
    for index in np.flatnonzero(undecided)[:: -1 if newest_first else 1].tolist():
        time = int(start[index])
        latest[time // HOUR] = max(time, latest.get(time // HOUR, time))
        # Taking turns lets a file that holds the day twice read as repeats.
        second[index] = passes[time] = not passes[time] if time in passes else time < latest[time // HOUR]
    return second
