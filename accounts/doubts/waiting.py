"""Keeping each meter's doubtful readings up to date as more readings come."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from accounts.customers.models import Meter, ServiceAccount
from accounts.doubts.models import Doubt
from accounts.lookups import Among
from accounts.periods import Period
from accounts.usage.merging import Outcome
from accounts.usage.readings import NO_READINGS, Bools, Ints, Series
from accounts.usage.timeline import ERA, in_real_time, meter_of


def note_doubts(meters: Sequence[Meter], incoming: Series, outcomes: Ints, today: date) -> list[tuple[int, Period]]:
    """Keep the doubtful ones among these readings, and drop earlier doubts about the times that they cover.

    `incoming` has all of the meters on one timeline. Gives the days that had a doubt, with their premises' id.
    """
    is_doubtful = outcomes == Outcome.DOUBTFUL
    is_good = outcomes <= Outcome.UNCHANGED
    still_waiting = Doubt.objects.filter(Among("meter", (meter.pk for meter in meters)), status=Doubt.Status.WAITING)
    waiting = {doubt.meter_id: doubt for doubt in still_waiting}
    newly_doubted = set(meter_of(incoming.start[is_doubtful]).tolist())

    reopened_days = []
    for position, meter in enumerate(meters):
        doubt = waiting.get(meter.pk)
        if not (doubt or position in newly_doubted):
            continue
        first, stop = incoming.start.searchsorted((position * ERA, (position + 1) * ERA)).tolist()
        own = in_real_time(incoming[first:stop])
        doubtful = own[is_doubtful[first:stop]]
        earlier = doubt.readings if doubt else NO_READINGS
        is_covered = _seconds_within(own[is_good[first:stop]], earlier) == earlier.seconds
        is_superseded = is_covered | _overlap(doubtful, earlier)
        if doubt and is_superseded.any():
            reopened_days.append((meter.premises_id, doubt.days))
        if len(doubtful) or is_superseded.any():
            remaining = Series.join([earlier[~is_superseded], doubtful])
            _save(doubt or Doubt(meter=meter, found_date=today), remaining, today)
    return reopened_days


def forget_doubt(meter: Meter, days: Period, today: date) -> None:
    """Drop a doubtful reading of just these days, because a dial read that it came from has been withdrawn."""
    doubt = meter.doubts.filter(status=Doubt.Status.WAITING).first()
    if not doubt:
        return
    readings = doubt.readings
    opens, closes = days.instants
    _save(doubt, readings[(readings.start != opens) | (readings.end != closes)], today)


def doubts_in(periods: Mapping[ServiceAccount, Period]) -> dict[ServiceAccount, Doubt]:
    """For each account, doubtful readings that wait in its period. One query serves a whole batch."""
    premises_ids = {account.premises_id for account in periods}
    waiting = Doubt.objects.filter(Among("meter__premises", premises_ids), status=Doubt.Status.WAITING)
    found = {}
    for doubt in waiting.select_related("meter"):
        for account, period in periods.items():
            if account.premises_id == doubt.meter.premises_id and _touching(doubt.readings, period).any():
                found[account] = doubt
    return found


def _touching(readings: Series, days: Period) -> Bools:
    opens, closes = days.instants
    return (readings.start < closes) & (readings.end > opens)


def _save(doubt: Doubt, remaining: Series, today: date) -> None:
    if len(remaining):
        doubt.keep(remaining)
    else:
        # It keeps its last readings, as the record of what was doubted.
        doubt.decide(Doubt.Status.REPLACED, today)
    doubt.save()


def _overlap(series: Series, readings: Series) -> Bools:
    return _seconds_within(series, readings) > 0


def _seconds_within(series: Series, readings: Series) -> Ints:
    """For each of `readings`, how much of its time `series` covers."""
    if not len(readings):
        return np.zeros(0, np.int64)
    return series.running_seconds(readings.end) - series.running_seconds(readings.start)
