"""Writing a usage file's readings to its meters."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

import numpy as np
from django.dispatch import Signal

from accounts.customers.models import Meter
from accounts.periods import DAY, Period, instant, local_time
from accounts.usage.formats import MeterReadings
from accounts.usage.merging import Merged, Outcome, merge
from accounts.usage.models import LongReading, UsageDay
from accounts.usage.packing import pack
from accounts.usage.readings import LONG_READING_SECONDS, Series
from accounts.usage.report import Report
from accounts.usage.store import meter_readings

# Sent inside the import's transaction, with `changes`: the days affected at each premises, by its id.
readings_changed = Signal()


def store_readings(incoming: Mapping[Meter, MeterReadings], report: Report, now: datetime) -> None:
    """The caller holds a transaction and has locked the meters."""
    spans = [series for found in incoming.values() for series in found.readings.directions if len(series)]
    if not spans:
        return
    days = _days_of(spans)
    # A day more at each end catches stored intervals that reach across midnight.
    on_file = meter_readings([meter.pk for meter in incoming], Period(days.start - DAY, days.end + DAY))
    usage_days: list[UsageDay] = []
    changes: dict[int, Period] = {}
    for meter, found in incoming.items():
        stored = on_file[meter.pk]
        delivered = _merge(meter, stored.delivered, found.readings.delivered, now)
        received = _merge(meter, stored.received, found.readings.received, now)
        outcomes = np.concatenate((delivered.outcomes, received.outcomes))
        report.meters += 1
        report.note_outcomes(meter.number, outcomes, np.concatenate((found.delivered_rows, found.received_rows)))
        report.note_gaps(meter.number, delivered.series, found.readings.delivered, found.delivered_rows)
        if changed := [merged.changes for merged in (delivered, received) if len(merged.changes)]:
            usage_days += _changed_days(meter, delivered, received)
            _write_long_readings(meter, False, stored.delivered, delivered.series)
            _write_long_readings(meter, True, stored.received, received.series)
            touched = _days_of(changed)
            changes[meter.premises_id] = touched.hull(changes.get(meter.premises_id, touched))
    UsageDay.objects.bulk_create(
        usage_days,
        batch_size=2000,
        update_conflicts=True,
        unique_fields=["meter", "date"],
        update_fields=["delivered", "received"],
    )
    if changes:
        readings_changed.send(Meter, changes=changes)


def _days_of(spans: list[Series]) -> Period:
    return Period.touched_by(int(min(span.start[0] for span in spans)), int(max(span.end[-1] for span in spans)))


def _merge(meter: Meter, stored: Series, incoming: Series, now: datetime) -> Merged:
    installed, removed = meter.in_place.instants
    outcomes = np.full(len(incoming), Outcome.ADDED, np.int64)
    outcomes[(incoming.end <= installed) | (incoming.start >= removed)] = Outcome.METER_NOT_IN_PLACE
    outcomes[incoming.end > now.timestamp()] = Outcome.IN_THE_FUTURE
    return merge(stored, incoming, outcomes)


def _intervals(series: Series) -> Series:
    return series[series.seconds < LONG_READING_SECONDS]


def _changed_days(meter: Meter, delivered: Merged, received: Merged) -> Iterator[UsageDay]:
    starts = np.union1d(_intervals(delivered.changes).start, _intervals(received.changes).start)
    both = _intervals(delivered.series), _intervals(received.series)
    position = 0
    while position < len(starts):
        day: date = local_time(int(starts[position])).date()
        opens, closes = instant(day), instant(day + DAY)
        packed = [pack(series.between(opens, closes), day) for series in both]
        yield UsageDay(meter_id=meter.pk, date=day, delivered=packed[0], received=packed[1])
        position = int(starts.searchsorted(closes))


def _write_long_readings(meter: Meter, is_received: bool, before: Series, after: Series) -> None:
    old, new = (set(series[series.seconds >= LONG_READING_SECONDS].rows()) for series in (before, after))
    if gone := [local_time(start) for start, *_ in old - new]:
        LongReading.objects.filter(meter=meter, is_received=is_received, start_at__in=gone).delete()
    LongReading.objects.bulk_create(
        LongReading(
            meter=meter,
            is_received=is_received,
            start_at=local_time(start),
            end_at=local_time(end),
            wh=wh,
            estimated=estimated,
        )
        for start, end, wh, estimated in new - old
    )
