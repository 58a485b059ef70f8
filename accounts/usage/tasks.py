from typing import Any

from celery import shared_task
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from accounts.logins.models import User
from accounts.mappings.keeping import hand_over, keep
from accounts.mappings.saved import MappingChoice
from accounts.refusals import Refusal
from accounts.upload_limits import STAFF_UPLOAD_BYTES
from accounts.usage.importing import find_meter, import_usage
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageImport
from accounts.work import enqueue


@transaction.atomic
def request_import(
    upload: "File[Any]", meter_number: str, meter_in_file: str, by: User, choice: MappingChoice | None = None
) -> UsageImport:
    """Keep an upload and queue its import."""
    job = UsageImport(name=(upload.name or "upload")[:255], file=upload, requested_by=by)
    return _queue(job, meter_number, meter_in_file, choice or MappingChoice())


@transaction.atomic
def try_import_again(
    earlier: UsageImport, meter_number: str, meter_in_file: str, by: User, choice: MappingChoice
) -> UsageImport:
    """Queue a new import of the file that an earlier one kept."""
    if not earlier.is_finished:
        raise Refusal("import_under_way", "This import is still under way. Wait for its report.")
    job = UsageImport(name=earlier.name, file=hand_over(earlier), requested_by=by, earlier_try=earlier)
    return _queue(job, meter_number, meter_in_file, choice)


def _queue(job: UsageImport, meter_number: str, meter_in_file: str, choice: MappingChoice) -> UsageImport:
    choice.check(USAGE)
    choice.put_on(job)
    job.meter = find_meter(meter_number) if meter_number else None
    job.meter_in_file = meter_in_file
    job.save()
    enqueue(run_usage_import, job.pk)
    return job


@shared_task(name="accounts.run_usage_import")
def run_usage_import(pk: int) -> None:
    job = UsageImport.objects.get(pk=pk)
    if not job.is_finished:
        try:
            with job.file.open("rb") as file:
                keep(job, file.file, timezone.now(), STAFF_UPLOAD_BYTES)
                import_usage(job, file.file, timezone.now())
        except (FileNotFoundError, ValueError):
            lost = "The import was interrupted and the file is no longer here. Nothing was stored; import it again."
            UsageImport.objects.filter(pk=pk, report=None).update(status=UsageImport.Status.REFUSED, error=lost)
    if job.file:
        job.file.delete(save=False)
        UsageImport.objects.filter(pk=pk).update(file="")
