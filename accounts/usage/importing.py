"""Importing a usage file: the one operation behind the command, the admin upload and the staff API."""

import logging
from collections.abc import Callable
from datetime import datetime
from itertools import groupby
from typing import BinaryIO

import numpy as np
from django.db import OperationalError, transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter
from accounts.refusals import Refusal
from accounts.uploads import STAFF_UPLOAD_BYTES
from accounts.usage.formats import MeterReadings, UsageFile, read_usage_file
from accounts.usage.models import UsageImport
from accounts.usage.report import Report, summary
from accounts.usage.storing import store_readings

logger = logging.getLogger(__name__)

METERS_AT_A_TIME = 200


def find_meter(number: str) -> Meter:
    if meter := Meter.objects.filter(number=number).first():
        return meter
    raise Refusal("unknown_meter", f"There is no meter with the number '{number}'.")


def import_usage(
    job: UsageImport, file: BinaryIO, now: datetime, progress: Callable[[float], object] | None = None
) -> None:
    """Read the whole file, then store all of it or nothing. The outcome is written on the job."""

    def on_progress(fraction: float) -> None:
        if progress:
            progress(fraction)
        if (percent := int(fraction * 100)) > job.percent_read:
            _update(job, percent_read=percent)

    _update(job, status=UsageImport.Status.READING, percent_read=0)
    try:
        usage = read_usage_file(file, max_bytes=STAFF_UPLOAD_BYTES, progress=on_progress)
        _update(job, status=UsageImport.Status.STORING, percent_read=100)
        with transaction.atomic():
            # The same job can be delivered twice. The second would overwrite the report with "unchanged".
            if not UsageImport.objects.select_for_update().get(pk=job.pk).is_finished:
                report = _store(job, usage, now).to_json()
                _update(job, status=UsageImport.Status.DONE, report=report)
                record(None, job.requested_by, f"Imported usage from {job.name}: {summary(report)}")
    except Refusal as refusal:
        _update(job, status=UsageImport.Status.REFUSED, error=refusal.message)
    except OperationalError:
        raise  # The database is away, or chose this transaction to break a deadlock. The sweep tries again.
    except Exception:
        logger.exception("Usage import %s failed", job.pk)
        _update(job, status=UsageImport.Status.REFUSED, error="A fault on our side stopped it. The log has more.")
    job.refresh_from_db()


def _update(job: UsageImport, **fields: object) -> None:
    unfinished = UsageImport.objects.filter(pk=job.pk).exclude(status__in=("done", "refused"))
    unfinished.update(touched_at=timezone.now(), **fields)
    vars(job).update(fields)


def _store(job: UsageImport, usage: UsageFile, now: datetime) -> Report:
    report = Report(usage.format)
    found = _by_meter_number(job, usage)
    numbers = sorted(found)
    for offset in range(0, len(numbers), METERS_AT_A_TIME):
        some = numbers[offset : offset + METERS_AT_A_TIME]
        meters = Meter.objects.filter(number__in=some).select_for_update(no_key=True).order_by("number")
        store_readings({meter: found.pop(meter.number) for meter in meters}, report, now)
    if not report.meters:
        raise Refusal(
            "unknown_meter",
            f"None of the file's meters is on record ({', '.join(numbers[:5])}). Say which meter it is for.",
        )
    for number, unknown in found.items():
        rows = np.concatenate((unknown.delivered_rows, unknown.received_rows))
        report.note("ignored", number, rows, "there is no meter with this number")
    ignored = sorted(usage.ignored, key=lambda row: (row.meter, row.reason))
    for (meter_id, why), group in groupby(ignored, key=lambda row: (row.meter, row.reason)):
        if not job.meter_in_file or meter_id in ("", job.meter_in_file):
            report.note("ignored", str(job.meter or meter_id), np.array([row.row for row in group]), why)
    return report


def _by_meter_number(job: UsageImport, usage: UsageFile) -> dict[str, MeterReadings]:
    if job.meter:
        named = job.meter_in_file or (job.meter.number if job.meter.number in usage.meters else None)
        return {job.meter.number: usage.pick(named)}
    if job.meter_in_file:
        return {job.meter_in_file: usage.pick(job.meter_in_file)}
    if list(usage.meters) == [""]:
        raise Refusal("meter_needed", "The file does not name its meter. Say which meter it is for.")
    return dict(usage.meters)
