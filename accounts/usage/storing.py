"""Writing a usage file's readings to its meters, hundreds at a time on one `timeline`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache

import numpy as np
from django.db import connection
from django.dispatch import Signal
from django.utils import timezone

from accounts.customers.models import Meter
from accounts.doubts.capacity import beyond_capacity
from accounts.doubts.waiting import note_doubts
from accounts.periods import DAY, Period, instant, local_time
from accounts.usage.formats import MeterReadings
from accounts.usage.merging import Merged, Outcome, merge
from accounts.usage.models import LongReading, UsageDay
from accounts.usage.packing import pack
from accounts.usage.readings import LONG_READING_SECONDS, Ints, Series
from accounts.usage.report import Report
from accounts.usage.store import meter_readings
from accounts.usage.timeline import ERA, end_to_end, gaps_within, in_real_time, meter_of, real_time

# Sent inside the import's transaction, with `changes`: the days affected at each premises, by its id.
readings_changed = Signal()

METER_DAYS_AT_A_TIME = 1_000

Store = Callable[[Mapping[Meter, MeterReadings]], None]

# `bulk_create` would spend longer on composing this than the database does on running it.
WRITE_DAY = f"""
    INSERT INTO {UsageDay._meta.db_table} (meter_id, date, delivered, received) VALUES (%s, %s, %s, %s)
    ON CONFLICT (meter_id, date) DO UPDATE SET delivered = excluded.delivered, received = excluded.received
"""


@contextmanager
def storing(report: Report, now: datetime, *, is_believed: bool = False) -> Iterator[Store]:
    """Gives a function that stores readings. The caller holds a transaction, and locks the meters that it passes.

    Use beyond what a service can carry waits for staff instead, unless it `is_believed`.
    The changes are announced together at the end, so that their accounts are locked briefly and in one order.
    """
    changes: dict[int, Period] = {}
    shared = cache(lambda days: days)  # A whole utility's meters have a few periods between them.

    def store(incoming: Mapping[Meter, MeterReadings]) -> None:
        for meters, days in _batches(incoming):
            found = [incoming[meter] for meter in meters]
            for premises_id, changed in _store_batch(meters, found, days, report, now, is_believed=is_believed):
                changes[premises_id] = shared(changed.hull(changes.get(premises_id, changed)))

    yield store
    if changes:
        readings_changed.send(Meter, changes=changes)


@contextmanager
def withdrawing(report: Report, today: date) -> Iterator[Store]:
    """Like `storing`, but the function takes out whichever of the readings are on file, or doubted, just as given."""
    changes: dict[int, Period] = {}

    def withdraw(misread: Mapping[Meter, MeterReadings]) -> None:
        report.meters += len(misread)
        for meters, days in _batches(misread):
            found = [misread[meter] for meter in meters]
            for premises_id, changed in _withdraw_batch(meters, found, days, today):
                changes[premises_id] = changed.hull(changes.get(premises_id, changed))

    yield withdraw
    if changes:
        readings_changed.send(Meter, changes=changes)


def _withdraw_batch(
    meters: list[Meter], found: list[MeterReadings], days: Period, today: date
) -> list[tuple[int, Period]]:
    on_file = meter_readings([meter.pk for meter in meters], days)
    merged = []
    for is_received in (False, True):
        stored = end_to_end([on_file[meter.pk].directions[is_received] for meter in meters])
        misread = end_to_end([each.readings.directions[is_received] for each in found])
        outcomes = merge(stored, misread, np.full(len(misread), Outcome.ADDED, np.int64)).outcomes
        withdrawn = misread[outcomes == Outcome.UNCHANGED]
        kept = stored[~np.isin(stored.start, withdrawn.start)]
        _write_long_readings(meters, is_received, stored, kept)
        merged.append(Merged(kept, outcomes, withdrawn))
    _write_days(meters, days, merged)
    rewritten = UsageDay.objects.filter(meter__in=meters, date__gte=days.start, date__lt=days.end)
    rewritten.filter(delivered=b"", received=b"").delete()

    # Doubts give way to good readings of their times, so that is what the misread ones are passed as.
    delivered = end_to_end([each.readings.delivered for each in found])
    no_longer_doubted = note_doubts(meters, delivered, np.full(len(delivered), Outcome.UNCHANGED, np.int64), today)
    return [*_changed_days(meters, merged), *no_longer_doubted]


def _batches(incoming: Mapping[Meter, MeterReadings]) -> Iterator[tuple[list[Meter], Period]]:
    """Meters whose stored readings fit in memory together, and the days that their new ones touch."""
    meters: list[Meter] = []
    opens, closes = ERA, 0
    for meter, found in incoming.items():
        directions = [series for series in found.readings.directions if len(series)]
        first, last = min(each.start.item(0) for each in directions), max(each.end.item(-1) for each in directions)
        days = (max(closes, last) - min(opens, first)) // 86_400 + 1
        if meters and len(meters) * days >= METER_DAYS_AT_A_TIME:
            yield meters, Period.touched_by(opens, closes)
            meters, opens, closes = [], first, last
        meters.append(meter)
        opens, closes = min(opens, first), max(closes, last)
    if meters:
        yield meters, Period.touched_by(opens, closes)


def _store_batch(
    meters: list[Meter], found: list[MeterReadings], days: Period, report: Report, now: datetime, *, is_believed: bool
) -> list[tuple[int, Period]]:
    """Gives the days that changed, with their premises' id."""
    # The day before catches stored intervals that reach across midnight.
    on_file = meter_readings([meter.pk for meter in meters], Period(days.start - DAY, days.end))
    in_place = np.array([meter.in_place.instants for meter in meters])
    incoming, merged = [], []
    for is_received in (False, True):
        stored = end_to_end([on_file[meter.pk].directions[is_received] for meter in meters])
        new = end_to_end([each.readings.directions[is_received] for each in found])
        outcomes = _ruled_out(new, in_place, now)
        result = merge(stored, new, outcomes)
        if not (is_received or is_believed):
            # What is on file already has been believed, so only what would change it is judged.
            is_doubtful = (result.outcomes <= Outcome.REPLACED) & beyond_capacity(meters, new)
            if is_doubtful.any():
                result = merge(stored, new, np.where(is_doubtful, Outcome.DOUBTFUL, outcomes))
        _write_long_readings(meters, is_received, stored, result.series)
        incoming.append(new)
        merged.append(result)
    _write_days(meters, days, merged)
    no_longer_doubted = note_doubts(meters, incoming[0], merged[0].outcomes, timezone.localdate(now))

    numbers = [meter.number for meter in meters]
    rows = np.concatenate([each.delivered_rows for each in found] + [each.received_rows for each in found])
    owners = meter_of(np.concatenate([series.start for series in incoming]))
    report.note_outcomes(numbers, owners, np.concatenate([result.outcomes for result in merged]), rows)
    _note_gaps(report, numbers, merged[0].series, incoming[0], rows)
    return [*_changed_days(meters, merged), *no_longer_doubted]


def _ruled_out(incoming: Series, in_place: Ints, now: datetime) -> Ints:
    installed, removed = in_place.T.take(meter_of(incoming.start), axis=1)
    start, end = real_time(incoming.start), real_time(incoming.end)
    outcomes = np.full(len(incoming), Outcome.ADDED, np.int64)
    outcomes[(end <= installed) | (start >= removed)] = Outcome.METER_NOT_IN_PLACE
    outcomes[end > now.timestamp()] = Outcome.IN_THE_FUTURE
    return outcomes


def _note_gaps(report: Report, numbers: list[str], on_file: Series, incoming: Series, rows: Ints) -> None:
    """The time between each meter's first and last reading in the file that still has none."""
    opens, closes = gaps_within(on_file, incoming)
    # The reading before each gap, or the meter's first.
    before = np.maximum(incoming.start.searchsorted(opens) - 1, incoming.start.searchsorted(meter_of(opens) * ERA))
    for start, end, row in zip(opens.tolist(), closes.tolist(), rows[before].tolist(), strict=True):
        report.note_gap(numbers[start // ERA], row, start % ERA, end % ERA)


def _intervals(series: Series) -> Series:
    is_interval = series.seconds < LONG_READING_SECONDS
    return series if is_interval.all() else series[is_interval]


def _write_days(meters: list[Meter], days: Period, merged: list[Merged]) -> None:
    calendar = list(days)
    midnights = np.array([instant(day) for day in (*calendar, days.end)])
    # For each meter and day, when it opens and closes on the timeline.
    edges = np.arange(len(meters))[:, None] * ERA + midnights
    changed = np.any([np.diff(_intervals(each.changes).start.searchsorted(edges)) for each in merged], axis=0)
    opens, closes = edges[:, :-1][changed], edges[:, 1:][changed]
    meter_positions, day_positions = changed.nonzero()
    dates = [calendar[position] for position in day_positions.tolist()]
    delivered, received = (_packed(_intervals(each.series), opens, closes, dates) for each in merged)
    meter_ids = [meters[position].pk for position in meter_positions.tolist()]
    with connection.cursor() as cursor:
        cursor.executemany(WRITE_DAY, list(zip(meter_ids, dates, delivered, received, strict=True)))


def _packed(intervals: Series, opens: Ints, closes: Ints, dates: list[date]) -> list[bytes]:
    firsts, stops = intervals.start.searchsorted((opens, closes)).tolist()
    real = in_real_time(intervals)
    return [
        pack(real[first:stop], day) if first < stop else b""
        for first, stop, day in zip(firsts, stops, dates, strict=True)
    ]


def _write_long_readings(meters: list[Meter], is_received: bool, before: Series, after: Series) -> None:
    old, new = (set(series[series.seconds >= LONG_READING_SECONDS].rows()) for series in (before, after))
    gone: dict[Meter, list[datetime]] = {}
    for start, *_ in old - new:
        gone.setdefault(meters[start // ERA], []).append(local_time(start % ERA))
    for meter, starts in gone.items():
        LongReading.objects.filter(meter=meter, is_received=is_received, start_at__in=starts).delete()
    LongReading.objects.bulk_create(
        LongReading(
            meter=meters[start // ERA],
            is_received=is_received,
            start_at=local_time(start % ERA),
            end_at=local_time(end % ERA),
            wh=wh,
            estimated=estimated,
        )
        for start, end, wh, estimated in new - old
    )


def _changed_days(meters: list[Meter], merged: list[Merged]) -> Iterator[tuple[int, Period]]:
    """With the id of their premises."""
    for result in merged:
        edges = result.changes.start.searchsorted(np.arange(len(meters) + 1) * ERA).tolist()
        real = in_real_time(result.changes)
        for meter, first, stop in zip(meters, edges, edges[1:], strict=False):
            if first < stop:
                yield meter.premises_id, Period.touched_by(real.start.item(first), real.end.item(stop - 1))
