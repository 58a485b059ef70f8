"""Telling a register's running totals from the use in each interval, and taking their differences."""

from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from accounts.usage.readings import LONG_READING_SECONDS, Bools, Ints

from .clock import DAY
from .collector import LONGEST_DAYS

KWH = 1000
# A dial shows many times what is added to it at each step. Use that rises steadily does not.
TIMES_THE_STEP = 20
# Real use seldom rises this often without falling, over a day or more.
LONG_RUN = 10
# Even a busy morning is over by then.
DAY_LONG_RUN = 24
# A run like this is a register's even if it starts from nothing.
ENDLESS_RUN = 100
# How far ahead we look for the register to come back from a bad read.
LONGEST_DIP = 200
# A step this many times the usual one, and this large, is a bad read and not use.
WILD_TIMES = 100
WILD_KWH = 1000


class Verdict(Enum):
    USE = auto()
    # Use, though it rises so steadily that the person should be told.
    RISING_USE = auto()
    UNCLEAR = auto()
    TOTALS = auto()


@dataclass(slots=True)
class Trend:
    """How one column's values move from each row to the next, over all of its meters."""

    rises: int = 0
    falls: int = 0
    # Falls to under half, as when a dial rolls over or is reset.
    restarts: int = 0
    # The most rises, and the longest time, that any one meter has.
    longest_run: int = 0
    longest_seconds: int = 0
    # For each meter that rises: its first value, and its usual step.
    firsts: list[int] = field(default_factory=list)
    steps: list[int] = field(default_factory=list)

    def add(self, channel: Ints, instant: Ints, wh: Ints) -> None:
        """The rows are in order of channel and then of time."""
        change = np.diff(wh) * (np.diff(channel) == 0)
        restarts = int(np.count_nonzero((change < 0) & (2 * wh[1:] < wh[:-1])))
        self.rises += int(np.count_nonzero(change > 0))
        self.falls += int(np.count_nonzero(change < 0)) - restarts
        self.restarts += restarts
        if self.is_plainly_use:
            return
        edges = np.flatnonzero(np.diff(channel, prepend=-1, append=-1)).tolist()
        for first, stop in pairwise(edges):
            rises = change[first : stop - 1][change[first : stop - 1] > 0]
            self.longest_seconds = max(self.longest_seconds, int(instant[stop - 1] - instant[first]))
            self.longest_run = max(self.longest_run, len(rises))
            if len(rises):
                self.firsts.append(int(wh[first]))
                self.steps.append(_lower_median(rises))

    @property
    def is_plainly_use(self) -> bool:
        """So plainly that the meters need not be looked at one by one."""
        return self.falls + self.restarts > max(1000, self.rises // 5)

    @property
    def seldom_falls(self) -> bool:
        allowed = self.rises // 50
        return self.falls <= allowed and self.restarts <= allowed + (self.rises > 2)

    @property
    def often_falls(self) -> bool:
        return self.falls + self.restarts > max(2, self.rises // 4)

    @property
    def first(self) -> int:
        return _lower_median(np.array(self.firsts)) if self.firsts else 0

    @property
    def height(self) -> float:
        """The first value, in steps."""
        return self.first / _lower_median(np.array(self.steps)) if self.steps else 0

    def unlabeled(self, *, has_spans: bool = False, says_use: bool = False) -> Verdict:
        """For a column that is headed as use. A register's read seldom `has_spans`: a start as well as an end."""
        if not self.rises or not self.seldom_falls:
            return Verdict.USE
        is_high = self.height >= TIMES_THE_STEP
        never_falls = not self.falls and not self.restarts
        spans_a_day = self.longest_seconds >= LONG_READING_SECONDS
        if spans_a_day and self.longest_run >= LONG_RUN and is_high:
            # Use can climb for a while, in a heat wave or a growing business.
            could_be_use = has_spans or says_use or self.first < 1000 * KWH
            return Verdict.UNCLEAR if could_be_use and self.longest_run < DAY_LONG_RUN else Verdict.TOTALS
        if spans_a_day and self.longest_run >= ENDLESS_RUN and never_falls:
            return Verdict.TOTALS
        if spans_a_day and self.longest_run >= DAY_LONG_RUN and never_falls:
            return Verdict.UNCLEAR
        is_very_high = self.height >= 10 * TIMES_THE_STEP
        if is_high and self.first >= 100 * KWH and self.rises >= (2 if is_very_high else 5):
            return Verdict.RISING_USE if has_spans else Verdict.UNCLEAR
        if self.rises >= 5 or (is_high and self.first >= 1000 * KWH):
            return Verdict.RISING_USE
        return Verdict.USE

    def headed_reading(self) -> Verdict:
        """For a column that is headed as a "reading", which may be either."""
        if self.often_falls:
            return Verdict.USE
        if self.height >= TIMES_THE_STEP / 4 and self.falls <= self.rises // 10:
            return Verdict.TOTALS
        return Verdict.TOTALS if self.unlabeled() is Verdict.TOTALS else Verdict.UNCLEAR


@dataclass(frozen=True, slots=True)
class Differences:
    """The use from the read at index `opening[i]` to the one at `closing[i]`."""

    opening: Ints
    closing: Ints
    amount: Ints
    # The reads that close no reading, though they are not the first, each with the reason.
    ignored: dict[int, str]
    has_rolled_over: bool


def differences(instant: Ints, total: Ints, *, one_kwh: int, may_fall: bool) -> Differences:
    """The reads are one register's, in order of time. A net register `may_fall`."""
    bad = np.zeros(len(total), np.bool_) if may_fall else _bad_reads(total)
    ignored = dict.fromkeys(np.flatnonzero(bad).tolist(), "The register read is out of line with those around it.")
    good = np.flatnonzero(~bad)
    opening = good[:-1]
    closing = good[1:]
    amount = total[closing] - total[opening]
    seconds = instant[closing] - instant[opening]

    rate = np.abs(amount) / seconds
    rates = rate[amount != 0] if may_fall else rate[amount > 0]
    has_rolled_over = False
    for index in np.flatnonzero(amount < 0).tolist():
        wrapped = _past_the_last_digit(int(total[opening[index]]), int(total[closing[index]]))
        # A new meter also starts low. It is a rollover only if the use that this implies is like the rest.
        if wrapped is not None and (not len(rates) or wrapped / seconds[index] <= 5 * rates.max()):
            amount[index] = wrapped
            rate[index] = wrapped / seconds[index]
            has_rolled_over = True

    usual = np.sort(rates)[(len(rates) - 1) // 2] if len(rates) else np.inf
    unusable = {
        "The register went back, as after a reset, so the use before this read is unknown.": (amount < 0)
        & (not may_fall),
        "The register jumped too far to be believed, so the use before this read is unknown.": (
            (rate > WILD_TIMES * usual) & (np.abs(amount) > WILD_KWH * one_kwh)
        ),
        f"The register read is over {LONGEST_DAYS} days after the one before.": seconds > LONGEST_DAYS * DAY,
    }
    keep = np.ones(len(amount), np.bool_)
    for reason, rows in unusable.items():
        ignored |= dict.fromkeys(closing[rows & keep].tolist(), reason)
        keep &= ~rows
    return Differences(opening[keep], closing[keep], amount[keep], ignored, has_rolled_over)


def _bad_reads(total: Ints) -> Bools:
    """A read that stands above both of its neighbours, or reads that drop and then leap back."""
    bad = np.zeros(len(total), np.bool_)
    for low in (np.flatnonzero(np.diff(total) < 0) + 1).tolist():
        if bad[low]:
            continue
        high = low - 1
        ahead = total[low : low + LONGEST_DIP]
        back = low + int(np.argmax(ahead >= total[high]))
        leaps_back = back > low and 2 * (total[back] - total[back - 1]) >= total[high] - total[low]
        is_spike = high > 0 and total[high - 1] <= total[low] and not bad[high - 1]
        if is_spike and back != low + 1:
            bad[high] = True
        elif leaps_back:
            bad[low:back] = True
    return bad


def _past_the_last_digit(before: int, after: int) -> int | None:
    """The use if the dial went from near its top round to near nothing."""
    top: int = 10 ** len(str(before))
    return top - before + after if before >= 0.8 * top and 0 <= after <= 0.2 * top else None


def _lower_median(values: Ints) -> int:
    return int(np.sort(values)[(len(values) - 1) // 2])
