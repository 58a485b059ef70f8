"""How a whole table tells the time: in which zone, and whether a lone time marks a reading's start or its end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np

from accounts.files import DateStyle, UnclearTable, find_zone, listed
from accounts.periods import CENTRAL
from accounts.usage.readings import Ints

from .channels import Channels
from .clock import ABSENT, DAY, HOUR, Intervals, Times, are_last_days, time_parser
from .headings import names
from .labels import SECONDS_IN, is_blank, length_in
from .layouts import Layout
from .mapping import Role
from .row_labels import Texts
from .sheets import HOURS_AND_MINUTES, Sheet, read_times
from .time_columns import CLOCK_ROLES, HOUR_NUMBER, TIME_ROLES, is_closing_date
from .vocabulary import HOUR_WORDS, START_WORDS

SHORTEST_BILL = 20 * DAY
LENGTH_UNITS = {"seconds": "s", "s": "s", "minutes": "m", "min": "m", "days": "d"}


@dataclass(slots=True)
class _Marks:
    """What the times show, in a table that has one for each reading."""

    rows: int = 0
    are_bare_dates: bool = True
    times_of_day: set[int] = field(default_factory=set)
    first: int = -ABSENT
    last: int = ABSENT
    shortest_step: int = -ABSENT
    long_steps: int = 0
    short_steps: int = 0
    # How many rows are out of order as written, and how many if 0:00 means the end of its day.
    disorder: int = 0
    disorder_if_closing: int = 0

    def add(self, channels: Channels, times: Times) -> None:
        wall = times.wall
        steps = channels.steps(wall)
        sizes = np.abs(steps[steps != 0])
        self.rows += len(wall)
        self.are_bare_dates &= bool((times.seconds == ABSENT).all())
        self.times_of_day.update(np.unique(times.seconds.clip(min=0)).tolist())
        self.first = min(self.first, int(wall.min()))
        self.last = max(self.last, int(wall.max()))
        self.shortest_step = int(sizes.min(initial=self.shortest_step))
        self.long_steps += int(np.count_nonzero(sizes >= SHORTEST_BILL))
        self.short_steps += int(np.count_nonzero(sizes < SHORTEST_BILL))
        self.disorder += _against_the_grain(steps)
        self.disorder_if_closing += _against_the_grain(channels.steps(wall + DAY * (times.seconds == 0)))

    @property
    def are_days(self) -> bool:
        return self.times_of_day == {0}

    @property
    def are_bills(self) -> bool:
        return self.long_steps > self.short_steps

    @property
    def midnight_closes_its_day(self) -> bool:
        """As where 11 PM is followed by 12 AM of the same date."""
        return self.disorder_if_closing < self.disorder and self.disorder_if_closing <= self.rows // 20

    @property
    def fill_days_as_ends(self) -> bool:
        """They run from one step after a midnight to a later midnight."""
        has_a_day = self.last - self.first >= DAY - HOUR
        return has_a_day and self.first % DAY == self.shortest_step and self.last % DAY == 0


class Clock:
    def __init__(self, layout: Layout, dates: DateStyle, texts: Texts, parts: Callable[[], Iterator[Channels]]) -> None:
        """`parts` goes through the whole table. A table with plain starts, as most long ones are, has no need to."""
        self._layout = layout
        self._dates = dates
        self._parser = time_parser(dates)
        self._texts = texts
        self._parts = parts
        self._roles = layout.roles.keys() & TIME_ROLES
        self._named = names(layout.headings_of(*TIME_ROLES))
        self.assumptions: list[str] = []
        self.zone_name = self._zone_of_rows() or layout.zone
        self.zone: tzinfo = find_zone(self.zone_name) or CENTRAL
        self._step = self._numbered_step()
        self._dates_its_ends = self._find_if_dates_go_with_ends()
        self.has_both_ends = self._find_if_both_ends()
        self.marks_end = not self.has_both_ends and self._find_if_marks_end()
        self._counted_days = self._find_counted_days()

    def intervals(self, sheet: Sheet) -> Intervals:
        """Where the table has one time for each reading, that is the `start` here, whichever end it marks."""
        starts, ends = self._times(sheet)
        return Intervals.read(starts, ends, sheet.rows, lambda: self._ends_are_last_days)

    def settled_intervals(self, channels: Channels) -> Intervals:
        """The same, with the hour that autumn repeats settled by the order of each channel's rows."""
        intervals = self.intervals(channels.sheet)
        if self.marks_end:
            times, _ = self._times(channels.sheet)
            is_two_oclock = (times.clock_change(times.wall - 1) < 0) & (intervals.change == 0)
            for channel in channels.having(is_two_oclock):
                intervals.settle_first_two_oclock(channel, is_two_oclock)
        for channel in channels.having(intervals.change < 0):
            intervals.settle_repeated_hour(channel)
        return intervals

    def stated_lengths(self, sheet: Sheet) -> Ints | None:
        """In seconds, if a person or a column gives them."""
        if self._layout.mapping.minutes:
            return np.full_like(sheet.rows, 60 * self._layout.mapping.minutes)
        column = sheet.get(Role.LENGTH)
        return column.parse(self._seconds, UnclearTable) if column else None

    def _seconds(self, text: str) -> int:
        if is_blank(text):
            return 0
        length = length_in(text)
        if length is None:
            raise ValueError("is not a length of time. Write it like 15 minutes.")
        count, unit = length
        [heading] = self._layout.headings_of(Role.LENGTH)
        unit = unit or next((LENGTH_UNITS[word] for word in sorted(heading.words) if word in LENGTH_UNITS), "")
        if not unit and count % 300 == 0:
            unit = "s"
        elif not unit:
            unit = "d" if count != 1440 and (self._marks.are_bare_dates or self._marks.are_bills) else "m"
        return count * SECONDS_IN[unit]

    def _written(self, sheet: Sheet) -> tuple[Times, Times | None]:
        starts, ends = read_times(sheet, self._dates, self._step, self._parser)
        starts.require_dates(sheet.rows)
        if ends and self._dates_its_ends:
            midnight = np.where(ends.midnight == ABSENT, starts.midnight, ends.midnight)
            return self._zoned(sheet, replace(ends, midnight=midnight)), None
        return self._zoned(sheet, starts), ends and self._zoned(sheet, ends)

    def _zoned(self, sheet: Sheet, times: Times) -> Times:
        column = sheet.get(Role.ZONE)
        if column:
            times = replace(times, offset=np.where(times.is_local, column.parse(_offset, UnclearTable), times.offset))
        return replace(times, zone=self.zone)

    def _times(self, sheet: Sheet) -> tuple[Times, Times | None]:
        times, ends = self._written(sheet)
        if len(self._counted_days):
            # Hours that are counted from midnight take no notice of the clock's change.
            is_counted = np.isin(times.midnight, self._counted_days)
            times = replace(times, offset=np.where(is_counted, times.offset_at_midnight(), times.offset))
        if self.marks_end:
            times = replace(times, seconds=self._as_ends(times.seconds))
        return times, ends

    def _as_ends(self, seconds: Ints) -> Ints:
        """As the first moment that a reading does not cover."""
        if not self._is_dated_by_its_close:
            seconds = np.where(seconds == ABSENT, DAY, seconds)
        if self._marks.midnight_closes_its_day:
            seconds = np.where(seconds == 0, DAY, seconds)
        # 00:14 and 00:14:59 both mean until 00:15.
        short_by = -seconds % 300
        return np.where(np.isin(short_by, (1, 60)) & (seconds != ABSENT), seconds + short_by, seconds)

    @cached_property
    def _is_dated_by_its_close(self) -> bool:
        return self._roles == {Role.DATE} and is_closing_date(self._layout.headings_of(Role.DATE)[0])

    @cached_property
    def _ends_are_last_days(self) -> bool:
        times = (self._written(channels.sheet) for channels in self._parts())
        return are_last_days((starts, ends) for starts, ends in times if ends)

    @cached_property
    def _marks(self) -> _Marks:
        marks = _Marks()
        for channels in self._parts():
            marks.add(channels, self._written(channels.sheet)[0])
        return marks

    def _zone_of_rows(self) -> str:
        """The region that a column of zones names. Its fixed offsets are read row by row."""
        regions = {}
        for heading in self._layout.headings_of(Role.ZONE):
            for text in self._texts(heading.position):
                zone = find_zone(text)
                if zone and zone.utcoffset(None) is None:
                    regions[zone] = text
        if len(regions) > 1:
            raise UnclearTable(f"The rows are in different time zones: {listed(regions.values())}. Send one at a time.")
        return next(iter(regions.values()), "")

    def _numbered_step(self) -> int:
        """What the bare numbers in a column of times count, told from the highest of them."""
        texts = (text for position in self._layout.numbered for text in self._texts(position))
        highest = max((int(match[1]) for match in map(HOUR_NUMBER.fullmatch, texts) if match), default=0)
        if highest > 100:
            return HOURS_AND_MINUTES
        if any(self._layout.headings[position].words & HOUR_WORDS for position in self._layout.numbered):
            return HOUR
        for step in (HOUR // 2, HOUR // 4):
            if DAY // step - 1 <= highest <= (DAY + HOUR) // step:
                return step
        return HOUR

    def _find_if_dates_go_with_ends(self) -> bool:
        """In "Date, End Time" the date is the end's. In "Start Date, End" it is a start."""
        if Role.DATE not in self._roles or Role.END not in self._roles or self._roles & set(CLOCK_ROLES):
            return False
        times_of_day: set[int] = set()
        for channels in self._parts():
            starts, ends = read_times(channels.sheet, self._dates, self._step, self._parser)
            assert ends is not None
            is_dated = ends.midnight != ABSENT
            if (starts.seconds > 0).any() or (ends.wall - starts.midnight > DAY)[is_dated].any():
                return False
            times_of_day.update(np.unique(ends.seconds).tolist())
        has_length = Role.LENGTH in self._layout.roles or bool(self._layout.mapping.minutes)
        return ABSENT not in times_of_day and (len(times_of_day) > 1 or has_length)

    def _find_if_both_ends(self) -> bool:
        if self._dates_its_ends or self._layout.has_only_ends:
            return False
        return bool(self._roles & {Role.END, Role.END_DATE, Role.PERIOD})

    def _find_if_marks_end(self) -> bool:
        if self._layout.mapping.times_mark:
            return self._layout.mapping.times_mark == "end"
        if self._dates_its_ends or self._layout.has_only_ends:
            return True
        says_start = any(heading.words & START_WORDS for heading in self._layout.headings_of(*TIME_ROLES))
        if says_start or Role.START in self._roles:
            return False
        if self._marks.are_days:
            return self._find_if_days_mark_end()
        return self._layout.titles.marks_end or self._find_if_times_mark_end()

    def _find_if_days_mark_end(self) -> bool:
        marks = self._marks
        is_lone_date = not marks.long_steps and not marks.short_steps
        if (marks.are_bills or is_lone_date) and self._is_dated_by_its_close:
            self.assumptions.append(
                f"We took each bill date in {self._named} as the day that its reading ends, "
                "so the first day of the oldest reading may be a guess."
            )
            return True
        if marks.are_bills:
            self.assumptions.append(f"We took each date in {self._named} as the first day of its reading.")
        elif self._is_dated_by_its_close:
            self.assumptions.append(f"We took each date in {self._named} as the day that the energy was used.")
        return False

    def _find_if_times_mark_end(self) -> bool:
        marks = self._marks
        has_first_midnight = 0 in marks.times_of_day
        counts_from_one = bool(self._layout.numbered) and not has_first_midnight
        has_last_midnight = DAY in marks.times_of_day and not has_first_midnight
        if counts_from_one or has_last_midnight or marks.midnight_closes_its_day or marks.fill_days_as_ends:
            self.assumptions.append(
                f"We took {self._named} as the end of each reading, because the days close at midnight "
                "but do not open at it."
            )
            return True
        if marks.first % DAY:
            self.assumptions.append(
                f"We took {self._named} as the start of each reading, though the file does not say."
            )
        return False

    def _find_counted_days(self) -> Ints:
        """The days of a clock change whose hours are numbered straight through, to 23 or to 25."""
        if not self._layout.numbered or self._step == HOURS_AND_MINUTES or self.has_both_ends:
            return np.zeros(0, np.int64)
        counted: set[int] = set()
        first = self._step if self.marks_end else 0
        for channels in self._parts():
            times, _ = self._written(channels.sheet)
            has_value = channels.sheet.has_value
            next_day = replace(times, midnight=times.midnight + DAY)
            day_length = DAY + times.offset_at_midnight() - next_day.offset_at_midnight()
            beyond = has_value & (times.seconds - first >= np.maximum(day_length, DAY))
            if beyond.any():
                row = channels.sheet.rows[beyond.argmax()]
                raise UnclearTable(f"Row {row} numbers more hours than its day has. Say what {self._named} hold.")
            for midnight in np.unique(times.midnight[day_length != DAY]).tolist():
                own = has_value & (times.midnight == midnight)
                length = int(day_length[times.midnight == midnight][0])
                seconds = np.unique(times.seconds[own]) - first
                if np.array_equal(seconds, np.arange(0, length, self._step)) or (seconds >= DAY).any():
                    counted.add(midnight)
        if counted:
            self.assumptions.append("On a day when the clocks change, we counted the numbered hours from midnight.")
        return np.array(sorted(counted), np.int64)


def _against_the_grain(steps: Ints) -> int:
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


def _offset(text: str) -> int:
    """ABSENT where the offset goes by the season."""
    if is_blank(text):
        return ABSENT
    zone = find_zone(text)
    if zone is None:
        raise ValueError("is not a time zone. Write it like Central, UTC or -06:00.")
    offset = zone.utcoffset(None)
    return ABSENT if offset is None else int(offset.total_seconds())
