"""Filling gaps from the same times on similar days.

`time_off` is when the premises was switched off. Nothing can have been used then, so that time is never missing.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import compress

import numpy as np

from accounts.periods import DAY, Period, instant
from accounts.refusals import Refusal
from accounts.usage.readings import Bools, Ints, Series, Spans

# Beyond this share of a period, filling is no longer a patch: the bill is an estimated bill.
LARGEST_PATCH = Fraction(5, 100)
SIMILAR_DAYS = 4
LOOK_BACK = timedelta(weeks=53)
HOUR = 3600


def gaps_in(readings: Series, period: Period, time_off: Spans = ()) -> list[tuple[int, int]]:
    opens, closes = period.instants
    own = readings.between(opens, closes)
    # Intervals that are not aligned to midnight leave a sliver which the period before has counted.
    if len(own) and own.start[0] - opens < min(own.end[0] - own.start[0], HOUR):
        opens = int(own.start[0])
    gaps = own.gaps(opens, closes)
    for off_at, on_at in time_off:
        before = [(start, min(end, off_at)) for start, end in gaps if start < off_at]
        after = [(max(start, on_at), end) for start, end in gaps if end > on_at]
        gaps = before + after
    return gaps


def missing_share(readings: Series, period: Period, time_off: Spans = ()) -> Fraction:
    opens, closes = period.instants
    return Fraction(sum(end - start for start, end in gaps_in(readings, period, time_off)), closes - opens)


def with_history(period: Period) -> Period:
    """The days that an estimate for this period may draw on. Later ones would make it change as time passes."""
    return Period(period.start - LOOK_BACK, period.end)


def filled(readings: Series, period: Period, time_off: Spans = ()) -> Series:
    """The period's readings, with a zero for time off and an estimate in every other gap.

    `readings` may reach back before the period.
    """
    own = readings.between(*period.instants)
    gaps = gaps_in(readings, period)
    if not gaps:
        return own
    history = _while_on(readings.between(*with_history(period).instants), time_off)
    step = int(history.end[-1] - history.start[-1]) if len(history) else HOUR
    parts = [own]
    estimates: dict[object, Ints] = {}
    for day, slots in _empty_slots(gaps, step, time_off).items():
        is_off = _starts_within(slots, time_off)
        if time_off:
            parts.append(slots[is_off])
            slots = slots[~is_off]
        if not len(slots):
            continue
        if not len(history):
            raise Refusal("no_readings", f"There are no readings for {period}, and no earlier ones to estimate from.")
        days_read = Period.touched_by(int(history.start[0]), int(history.end[-1]))
        # Noon to noon, so that the same time means the same on the clock across daylight saving.
        from_noon = np.concatenate((slots.start, slots.end)) - instant(day, 12)
        # Days after the last reading have the same nearest days, so those of a kind have the same estimate.
        key = (min(day, days_read.end), day.weekday() < 5, from_noon.tobytes())
        if key not in estimates:
            estimates[key] = _estimate(history, days_read, day, from_noon)
        parts.append(Series(slots.start, slots.end, estimates[key], np.ones(len(slots), np.bool_)))
    return Series.join(parts).with_step()


def zeros_while_off(readings: Series, period: Period, time_off: Spans) -> Series:
    """A reading of nothing for each hour of the period that was off and has no reading of its own."""
    slots = Series.join(list(_empty_slots(gaps_in(readings, period), HOUR, time_off).values()))
    return slots[_starts_within(slots, time_off)]


def _starts_within(readings: Series, spans: Spans) -> Bools:
    found = np.zeros(len(readings), np.bool_)
    for start, end in spans:
        found |= (start <= readings.start) & (readings.start < end)
    return found


def _while_on(readings: Series, time_off: Spans) -> Series:
    """A meter may go on reporting zeros while it is off. They say nothing of what is used with the power on."""
    if not time_off:
        return readings
    is_idle = _starts_within(readings, time_off) & (readings.wh == 0)
    return readings if is_idle.all() else readings[~is_idle]


def _empty_slots(gaps: Spans, step: int, time_off: Spans) -> dict[date, Series]:
    """Cut gaps into intervals like the meter's own, by day. Each is wholly off or wholly on, and holds zero."""
    switched_at = [at for span in time_off for at in span]
    runs: defaultdict[date, list[Ints]] = defaultdict(list)
    for start, end in gaps:
        for day in Period.touched_by(start, end):
            opens = max(start, instant(day))
            closes = min(end, instant(day + DAY))
            edges = np.append(np.arange(opens, closes, step if step <= HOUR else closes - opens), closes)
            inside = [at for at in switched_at if opens < at < closes]
            runs[day].append(np.union1d(edges, inside) if inside else edges)
    slots = {}
    for day, own in runs.items():
        starts = np.concatenate([edges[:-1] for edges in own])
        ends = np.concatenate([edges[1:] for edges in own])
        slots[day] = Series(starts, ends, np.zeros_like(starts), np.zeros(len(starts), np.bool_))
    return slots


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
