"""Filling gaps from the same times on similar days."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import compress

import numpy as np

from accounts.periods import DAY, Period, instant
from accounts.refusals import Refusal
from accounts.usage.readings import Ints, Series

# Beyond this share of a period, filling is no longer a patch: the bill is an estimated bill.
LARGEST_PATCH = Fraction(5, 100)
SIMILAR_DAYS = 4
LOOK_BACK = timedelta(weeks=53)
HOUR = 3600


def gaps_in(readings: Series, period: Period) -> list[tuple[int, int]]:
    opens, closes = period.instants
    own = readings.between(opens, closes)
    # Intervals that are not aligned to midnight leave a sliver which the period before has counted.
    if len(own) and own.start[0] - opens < min(own.end[0] - own.start[0], HOUR):
        opens = int(own.start[0])
    return own.gaps(opens, closes)


def missing_share(readings: Series, period: Period) -> Fraction:
    opens, closes = period.instants
    return Fraction(sum(end - start for start, end in gaps_in(readings, period)), closes - opens)


def with_history(period: Period) -> Period:
    """The days that an estimate for this period may draw on. Later ones would make it change as time passes."""
    return Period(period.start - LOOK_BACK, period.end)


def filled(readings: Series, period: Period) -> Series:
    """The period's readings, with an estimate in every gap. `readings` may reach back before it."""
    own = readings.between(*period.instants)
    gaps = gaps_in(readings, period)
    if not gaps:
        return own
    history = readings.between(*with_history(period).instants)
    if not len(history):
        raise Refusal("no_readings", f"There are no readings for {period}, and no earlier ones to estimate from.")
    step = int(history.end[-1] - history.start[-1])
    slots: defaultdict[date, list[Ints]] = defaultdict(list)
    for start, end in gaps:
        for day in Period.touched_by(start, end):
            opens, closes = max(start, instant(day)), min(end, instant(day + DAY))
            slots[day].append(np.append(np.arange(opens, closes, step if step <= HOUR else closes - opens), closes))
    days_read, parts = Period.touched_by(int(history.start[0]), int(history.end[-1])), [own]
    estimates: dict[object, Ints] = {}
    for day, runs in slots.items():
        starts, ends = np.concatenate([edges[:-1] for edges in runs]), np.concatenate([edges[1:] for edges in runs])
        # Noon to noon, so that the same time means the same on the clock across daylight saving.
        from_noon = np.concatenate((starts, ends)) - instant(day, 12)
        # Days after the last reading have the same nearest days, so those of a kind have the same estimate.
        if (key := (min(day, days_read.end), day.weekday() < 5, from_noon.tobytes())) not in estimates:
            estimates[key] = _estimate(history, days_read, day, from_noon)
        parts.append(Series(starts, ends, estimates[key], np.ones(len(starts), np.bool_)))
    return Series.join(parts).with_step()


def _estimate(history: Series, days_read: Period, day: date, from_noon: Ints) -> Ints:
    """For each slot, its mean over the nearest days of the same kind, weekday or weekend, that have it.

    `from_noon` holds the slots' starts and then their ends.
    """
    slots = len(from_noon) // 2
    seconds = from_noon[slots:] - from_noon[:slots]

    def on_each_day(running: Callable[[Ints], Ints], days: Sequence[date]) -> Ints:
        totals = running(np.array([[instant(each, 12)] for each in days]) + from_noon)
        return totals[:, slots:] - totals[:, :slots]

    others = sorted(days_read, key=lambda other: abs(other - day))
    same_kind = np.array([[(other.weekday() < 5) == (day.weekday() < 5)] for other in others])
    usable = on_each_day(history.running_seconds, others) == seconds
    usable = np.where((usable & same_kind).any(axis=0), usable & same_kind, usable)
    chosen = usable & (usable.cumsum(axis=0) <= SIMILAR_DAYS)
    days, is_drawn_on = chosen.sum(axis=0), chosen.any(axis=1)
    overall = history.total_wh * seconds // history.running_seconds(history.end[-1:])
    if not days.any():
        return overall
    used = on_each_day(history.running_wh, list(compress(others, is_drawn_on))) * chosen[is_drawn_on]
    return np.where(days > 0, (used.sum(axis=0) + days // 2) // np.maximum(days, 1), overall)
