"""Filling gaps from the same times on similar days."""

from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise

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
    step = int(history.seconds[-1])
    slots: defaultdict[date, list[tuple[int, int]]] = defaultdict(list)
    for start, end in gaps:
        for day in Period.touched_by(start, end):
            opens, closes = max(start, instant(day)), min(end, instant(day + DAY))
            slots[day] += pairwise([*range(opens, closes, step if step <= HOUR else closes - opens), closes])
    return Series.join([own, *(_estimate(history, day, spans) for day, spans in slots.items())])


def _estimate(history: Series, day: date, slots: list[tuple[int, int]]) -> Series:
    """For each slot, its mean over the nearest days of the same kind, weekday or weekend, that have it."""
    start, end = np.array(slots, dtype=np.int64).T
    others = sorted(Period.touched_by(int(history.start[0]), int(history.end[-1])), key=lambda other: abs(other - day))
    # Noon to noon, so that the same time means the same on the clock across daylight saving.
    shifts = np.array([[instant(other, 12) - instant(day, 12)] for other in others])
    same_kind = np.array([[(other.weekday() < 5) == (day.weekday() < 5)] for other in others])

    def on_each_day(series: Series) -> Ints:
        return series.running_wh(end + shifts) - series.running_wh(start + shifts)

    seconds_read = Series(history.start, history.end, history.seconds, history.estimated)
    usable = on_each_day(seconds_read) == end - start
    usable = np.where((usable & same_kind).any(axis=0), usable & same_kind, usable)
    chosen = usable & (usable.cumsum(axis=0) <= SIMILAR_DAYS)
    days = chosen.sum(axis=0)
    mean = ((on_each_day(history) * chosen).sum(axis=0) + days // 2) // np.maximum(days, 1)
    overall = history.total_wh * (end - start) // seconds_read.total_wh
    return Series(start, end, np.where(days > 0, mean, overall), np.ones(len(slots), np.bool_))
