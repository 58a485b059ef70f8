from typing import Any

from celery import shared_task
from django.core.files import File
from django.db import transaction
from django.utils import timezone

from accounts.logins.models import User
from accounts.usage.importing import find_meter, import_usage
from accounts.usage.models import UsageImport
from accounts.work import enqueue


@transaction.atomic
def request_import(upload: "File[Any]", meter_number: str, meter_in_file: str, by: User) -> UsageImport:
    """Keep an upload and queue its import."""
    job = UsageImport.objects.create(
        meter=find_meter(meter_number) if meter_number else None,
        meter_in_file=meter_in_file,
        name=(upload.name or "upload")[:255],
        file=upload,
        requested_by=by,
    )
    enqueue(run_usage_import, job.pk)
    return job


@shared_task(name="accounts.run_usage_import")
def run_usage_import(pk: int) -> None:
    job = UsageImport.objects.get(pk=pk)
    if not job.is_finished:
        try:
            with job.file.open("rb") as file:
                import_usage(job, file.file, timezone.now())
        except (FileNotFoundError, ValueError):
            lost = "The import was interrupted and the file is no longer here. Nothing was stored; import it again."
            UsageImport.objects.filter(pk=pk, report=None).update(status=UsageImport.Status.REFUSED, error=lost)
    if job.file:
        job.file.delete(save=False)
        UsageImport.objects.filter(pk=pk).update(file="")
