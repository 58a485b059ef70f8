"""How long readings are, in a table that gives only their starts, or only their ends.

Ending each at the next start would hide every gap. Instead a reading is as long as the steady step
between the rows around it, which also follows a meter that changes from hourly to quarter-hourly.
"""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from accounts.periods import add_months, local_time
from accounts.usage.readings import Ints

from .clock import DAY, HOUR

MONTH = 30 * DAY
STANDARD_LENGTHS = (300, 600, 900, 1200, 1800, HOUR, DAY, MONTH)
STEADY_STEPS = 4


def infer_ends(start: Ints) -> Ints | None:
    """None when the rows are too few or too irregular to tell."""
    return _infer(start, forward=1)


def infer_starts(end: Ints) -> Ints | None:
    """The same, with time run backward."""
    start = _infer(-end[::-1], forward=-1)
    return None if start is None else -start[::-1]


def moved(marks: Ints, seconds: Ints, zone: tzinfo) -> Ints:
    """Each instant, that much later. Whole days go by the calendar, so that midnight stays midnight."""
    later = marks + seconds
    for index in np.flatnonzero(seconds % DAY == 0).tolist():
        moment = datetime.fromtimestamp(int(marks[index]), zone) + timedelta(seconds=int(seconds[index]))
        later[index] = moment.timestamp()
    return later


def _infer(start: Ints, forward: int) -> Ints | None:
    steps = start[1:] - start[:-1]
    if len(steps) and steps[0] <= HOUR and steps[0] in STANDARD_LENGTHS and (steps == steps[0]).all():
        return start + int(steps[0])

    times, index = np.unique(start, return_inverse=True)
    steps = np.diff(times)
    lengths = _lengths(_nominal(steps))
    if lengths is None:
        return None
    end = times + lengths
    for long in np.flatnonzero(lengths >= DAY):
        # Read days wander, so a month runs to the next one unless a whole reading is missing.
        reach = 25 * HOUR if lengths[long] == DAY else 45 * DAY
        follows = long < len(steps) and 23 * HOUR <= steps[long] <= reach
        end[long] = times[long + 1] if follows else _by_calendar(int(times[long]), int(lengths[long]), forward)
    return end[index]


def _nominal(steps: Ints) -> Ints:
    """The steps, with all days equal and all months equal."""
    is_day = np.isin(steps, (23 * HOUR, 25 * HOUR))
    is_month = (steps >= 25 * DAY) & (steps <= 36 * DAY)
    return np.select((is_day, is_month), (DAY, MONTH), steps)


def _lengths(steps: Ints) -> Ints | None:
    """A length for each start, of which there is one more than there are steps."""
    standard = np.isin(steps, STANDARD_LENGTHS)
    if not standard.any():
        return None
    run = np.cumsum(np.diff(steps, prepend=0) != 0)
    run_size = np.bincount(run)[run]
    steady = np.flatnonzero(standard & (run_size >= STEADY_STEPS))
    if not len(steady):
        # Steps shorter than any reading are for the limits to refuse, not for a rare long one to overrule.
        shortest = steps.min() if np.median(steps) < STANDARD_LENGTHS[0] else steps[standard].min()
        return np.full(len(steps) + 1, shortest)
    rows = np.arange(len(steps) + 1)
    before = steps[steady[(steady.searchsorted(rows, side="right") - 1).clip(min=0)]]
    after = steps[steady[steady.searchsorted(rows).clip(max=len(steady) - 1)]]
    fits = np.append(before[:-1] <= steps, True)
    lengths: Ints = np.where(fits, before, np.minimum(before, after))
    return lengths


def _by_calendar(start: int, length: int, forward: int) -> int:
    moment = local_time(forward * start)
    day = moment.date() + timedelta(days=forward) if length == DAY else add_months(moment.date(), forward)
    return forward * int(datetime.combine(day, moment.timetz()).timestamp())
