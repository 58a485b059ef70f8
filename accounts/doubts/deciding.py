"""What staff decide about readings that are not believed."""

from datetime import date, datetime

import numpy as np
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter
from accounts.doubts.models import Doubt
from accounts.figures import energy
from accounts.logins.models import User
from accounts.periods import Period, instant, local_time
from accounts.refusals import Refusal
from accounts.usage.formats import MeterReadings
from accounts.usage.models import LongReading, RegisterRead, UsageDay
from accounts.usage.readings import LONG_READING_SECONDS, Readings, Series
from accounts.usage.report import Report
from accounts.usage.store import meter_readings
from accounts.usage.storing import readings_changed, storing

_LONGEST_SET_ASIDE_DAYS = 400


@transaction.atomic
def accept(doubt: Doubt, seen_wh: int, by: User, reason: str, now: datetime) -> Doubt:
    """Store them as good. `seen_wh` is their total as it was shown, so that nobody accepts what they have not seen."""
    doubt = _locked(doubt, seen_wh)
    if doubt.status not in (Doubt.Status.WAITING, Doubt.Status.DISCARDED):
        raise Refusal("already_decided", "Those readings are no longer set aside.")
    doubt.decide(Doubt.Status.ACCEPTED, timezone.localdate(now), by, reason)
    doubt.save()

    report = Report("")
    with storing(report, now, is_believed=True) as store:
        store({doubt.meter: _as_found(doubt)})
    if report.counts["ignored"]:
        raise Refusal("overlaps", "Other readings are on file for part of that time, so these cannot be stored.")
    _announce(doubt, by, f"Accepted {doubt}")
    return doubt


@transaction.atomic
def discard(doubt: Doubt, seen_wh: int, by: User, reason: str, today: date) -> Doubt:
    """Their time becomes a gap, which bills estimate."""
    doubt = _locked(doubt, seen_wh)
    if not doubt.is_waiting:
        raise Refusal("already_decided", "Those readings are no longer waiting.")
    if dial_reads_behind(doubt):
        # The wrong read would stay on file, and the next true one would be refused as lower.
        raise Refusal("from_dial_reads", "This use comes from dial reads. Correct or void the wrong one instead.")
    doubt.decide(Doubt.Status.DISCARDED, today, by, reason)
    doubt.save()
    _announce(doubt, by, f"Discarded {doubt}")
    return doubt


@transaction.atomic
def set_aside(meter: Meter, days: Period, by: User, reason: str, today: date, *, is_received: bool = False) -> Doubt:
    """Take wrong readings out of a meter's usage when there are no right ones. They can be accepted again."""
    meter = _lock_meter(meter.pk)
    if not 0 < days.days <= _LONGEST_SET_ASIDE_DAYS:
        raise Refusal("bad_date", f"Choose from 1 to {_LONGEST_SET_ASIDE_DAYS} days, with the first day first.")
    readings = meter_readings([meter.pk], days)[meter.pk].directions[is_received]
    if not len(readings):
        raise Refusal("no_readings", f"Meter {meter} has no such readings for {days}.")

    doubt = Doubt(meter=meter, is_received=is_received, found_date=today)
    doubt.keep(readings)
    doubt.decide(Doubt.Status.DISCARDED, today, by, reason)
    doubt.save()
    _remove(meter, days, readings, is_received=is_received)
    _announce(doubt, by, f"Set aside {doubt}")
    return doubt


def dial_reads_behind(doubt: Doubt) -> list[RegisterRead]:
    """The reads whose differences these readings are, oldest first."""
    reads = doubt.meter.register_reads.filter(date__range=(doubt.start_date, doubt.end_date))
    by_instant = {instant(read.date): read for read in reads}
    spans = [(start, end) for start, end, _, _ in doubt.readings.rows() if start in by_instant and end in by_instant]
    return [by_instant[at] for at in sorted({at for span in spans for at in span})]


def _lock_meter(pk: int) -> Meter:
    return Meter.objects.select_for_update(no_key=True).get(pk=pk)


def _locked(doubt: Doubt, seen_wh: int) -> Doubt:
    """Imports change a doubt under its meter's lock."""
    _lock_meter(doubt.meter_id)
    doubt = Doubt.objects.get(pk=doubt.pk)
    if doubt.wh != seen_wh:
        raise Refusal("changed", f"These readings have changed, and now come to {energy(doubt.wh)}. Look again.")
    return doubt


def _as_found(doubt: Doubt) -> MeterReadings:
    rows = np.arange(1, doubt.readings_count + 1)
    if doubt.is_received:
        return MeterReadings(Readings(received=doubt.readings), delivered_rows=rows[:0], received_rows=rows)
    return MeterReadings(Readings(delivered=doubt.readings), delivered_rows=rows, received_rows=rows[:0])


def _remove(meter: Meter, days: Period, readings: Series, *, is_received: bool) -> None:
    stored_days = UsageDay.objects.filter(meter=meter, date__gte=days.start, date__lt=days.end)
    stored_days.update(**{"received" if is_received else "delivered": b""})
    stored_days.filter(delivered=b"", received=b"").delete()
    long_starts = readings.start[readings.seconds >= LONG_READING_SECONDS].tolist()
    long_readings = LongReading.objects.filter(meter=meter, is_received=is_received)
    long_readings.filter(start_at__in=map(local_time, long_starts)).delete()


def _announce(doubt: Doubt, by: User, what: str) -> None:
    record(None, by, f"{what} ({energy(doubt.wh)})", doubt.reason)
    readings_changed.send(Meter, changes={doubt.meter.premises_id: doubt.days})
