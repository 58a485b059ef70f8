"""Importing a usage file: the one operation behind the command, the admin upload and the staff API."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import chain, groupby
from typing import BinaryIO

import numpy as np
from django.db import OperationalError, transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter
from accounts.files import Progress
from accounts.lookups import Among
from accounts.mappings.samples import sample_of
from accounts.mappings.saved import ChosenMapping, MappingChoice, choose_mapping, save_mapping
from accounts.meters.finding import LATEST_STAY_FIRST, share_out, stays_by_number
from accounts.meters.totals import in_true_kwh
from accounts.refusals import Refusal
from accounts.upload_limits import STAFF_UPLOAD_BYTES
from accounts.usage.formats import MeterReadings, UsageFile, choose_meter, read_usage_parts
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageImport
from accounts.usage.notes import other_meters_note
from accounts.usage.report import Report, summary
from accounts.usage.storing import Store, storing, withdrawing

logger = logging.getLogger(__name__)

METERS_AT_A_TIME = 500

ByMeter = dict[str, MeterReadings]


def find_meter(number: str) -> Meter:
    if meter := Meter.objects.filter(number=number).order_by(LATEST_STAY_FIRST).first():
        return meter
    raise Refusal("unknown_meter", f"There is no meter with the number '{number}'.")


def import_usage(
    job: UsageImport,
    file: BinaryIO,
    now: datetime,
    progress: Callable[[float], object] | None = None,
    max_bytes: int = STAFF_UPLOAD_BYTES,
) -> Refusal | None:
    """Store all of the file or nothing. The outcome is written on the job, and a refusal is also returned."""

    def on_progress(fraction: float) -> None:
        if progress:
            progress(fraction)
        if (percent := int(fraction * 100)) > job.percent_read:
            _update(job, percent_read=percent)

    _update(job, status=UsageImport.Status.READING, percent_read=0)
    chosen = ChosenMapping({})
    try:
        chosen = choose_mapping(USAGE, file, MappingChoice.of(job), max_bytes)
        _import(job, file, chosen, now, on_progress, max_bytes)
    except Refusal as refusal:
        _update(job, status=UsageImport.Status.REFUSED, error=chosen.explain(refusal))
        job.refresh_from_db()
        return refusal
    except OperationalError:
        raise  # The database is away, or chose this transaction to break a deadlock. The sweep tries again.
    except Exception:
        logger.exception("Usage import %s failed", job.pk)
        _update(job, status=UsageImport.Status.REFUSED, error="A fault on our side stopped it. The log has more.")
    job.refresh_from_db()
    return None


def _import(
    job: UsageImport, file: BinaryIO, chosen: ChosenMapping, now: datetime, progress: Progress, max_bytes: int
) -> None:
    mapping = USAGE.parse(chosen.mapping)
    sample = sample_of(file, max_bytes) if job.save_mapping_as else None
    with closing(read_usage_parts(file, max_bytes=max_bytes, progress=progress, mapping=mapping)) as parts:
        # This reads the file through. Inside the transaction, nobody could watch the progress.
        first = next(parts)
        _update(job, status=UsageImport.Status.STORING, percent_read=100)
        with transaction.atomic():
            # The same job can be delivered twice. The second would overwrite the report with "unchanged".
            if UsageImport.objects.select_for_update().get(pk=job.pk).is_finished:
                return
            report = Report(first.format, read_as=chosen.notes, mapping_given=chosen.mapping)
            with _replacing_earlier_try(job, report, now, max_bytes), storing(report, now) as store:
                _store(job, chain([first], parts), report, store)
            if job.save_mapping_as:
                save_mapping(USAGE, job.save_mapping_as, chosen.mapping, sample, job.requested_by, report.mapping)
            finished = report.to_json()
            _update(job, status=UsageImport.Status.DONE, report=finished)
            record(None, job.requested_by, f"Imported usage from {job.name}: {summary(finished)}")


@contextmanager
def _replacing_earlier_try(job: UsageImport, report: Report, now: datetime, max_bytes: int) -> Iterator[None]:
    """Take out what an earlier try stored. Under another clock, direction or meter, nothing new would replace it.

    Bills hear of it after the block, when the new readings are in.
    """
    earlier = _last_successful_try(job)
    if not (earlier and earlier.report and _stored_any(earlier.report["counts"])):
        yield
        return
    mapping = USAGE.parse(earlier.report["mapping_given"])
    uncounted = Report("")
    with withdrawing(uncounted, timezone.localdate(now)) as withdraw:
        # The new try's reader is still at work on its own copy.
        with job.file.storage.open(str(job.file.name)) as file:
            _store(earlier, read_usage_parts(file.file, max_bytes=max_bytes, mapping=mapping), uncounted, withdraw)
        report.note_withdrawal(earlier.report["counts"]["replaced"])
        yield


def _last_successful_try(job: UsageImport) -> UsageImport | None:
    """Refused tries stored nothing, so they are passed over."""
    while job.earlier_try_id:
        job = UsageImport.objects.get(pk=job.earlier_try_id)
        if job.report:
            return job
    return None


def _stored_any(counts: dict[str, int]) -> bool:
    return any(counts.get(outcome) for outcome in ("added", "replaced", "doubtful"))


def _update(job: UsageImport, **fields: object) -> None:
    unfinished = UsageImport.objects.filter(pk=job.pk).exclude(
        status__in=(UsageImport.Status.DONE, UsageImport.Status.REFUSED)
    )
    unfinished.update(touched_at=timezone.now(), **fields)
    vars(job).update(fields)


def _store(job: UsageImport, parts: Iterable[UsageFile], report: Report, store: Store) -> None:
    found = _noting_ignored_rows(job, parts, report)
    unknown: list[str] = []
    for by_number in [_only_meter(job, found, report)] if job.meter or job.meter_in_file else found:
        if list(by_number) == [""]:
            raise Refusal("meter_needed", "The file does not name its meter. Say which meter it is for.")
        # Parts come in this order too, so two imports take their locks in one order.
        numbers = sorted(by_number)
        for offset in range(0, len(numbers), METERS_AT_A_TIME):
            some = numbers[offset : offset + METERS_AT_A_TIME]
            meters = Meter.objects.filter(Among("number", some)).select_for_update(no_key=True)
            incoming: dict[Meter, MeterReadings] = {}
            for number, stays in stays_by_number(meters.order_by("number", "pk")).items():
                incoming |= share_out(stays, by_number.pop(number))
            store(in_true_kwh(incoming, report))
        for number, left in by_number.items():
            rows = np.concatenate((left.delivered_rows, left.received_rows))
            report.note_ignored(number, rows, "there is no meter with this number")
        unknown = [*unknown, *by_number][:5]
    if not report.meters:
        raise Refusal(
            "unknown_meter",
            f"None of the file's meters is on record ({', '.join(unknown)}). Say which meter it is for.",
        )


def _noting_ignored_rows(job: UsageImport, parts: Iterable[UsageFile], report: Report) -> Iterator[ByMeter]:
    for part in parts:
        report.note_part(part)
        yield part.meters
        ignored = sorted(part.ignored, key=lambda row: (row.meter, row.reason))
        for (meter_id, why), group in groupby(ignored, key=lambda row: (row.meter, row.reason)):
            if not job.meter_in_file or meter_id in ("", job.meter_in_file):
                report.note_ignored(str(job.meter or meter_id), np.array([row.row for row in group]), why)


def _only_meter(job: UsageImport, found: Iterable[ByMeter], report: Report) -> ByMeter:
    """The one that the job asks for, under our number for it."""
    number = job.meter.number if job.meter else job.meter_in_file
    wanted = job.meter_in_file or number
    names: list[str] = []
    kept: ByMeter = {}
    for meters in found:
        # Those of the first part are kept in case the file has only one.
        kept |= {name: readings for name, readings in meters.items() if name == wanted or not names}
        names += meters
    chosen = choose_meter(names, wanted if job.meter_in_file or wanted in kept else None)
    others = [name for name in names if name != chosen]
    if others:
        report.left_out.append(other_meters_note(others))
    return {number: kept[chosen]}
