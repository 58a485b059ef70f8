from datetime import datetime

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from accounts.work import enqueue
from billing.daily import runs
from billing.daily.models import DailyRun


@shared_task(name="billing.run_daily")
def run_daily() -> None:
    for pk in runs.plan_run(timezone.now()):
        enqueue(daily_batch, pk)


@shared_task(name="billing.daily_batch")
def daily_batch(pk: int) -> None:
    runs.work_batch(pk, timezone.now())


def resume(now: datetime) -> None:
    """Beat may have been down at the hour, or a batch may have been lost."""
    local = timezone.localtime(now)
    if local.hour >= settings.DAILY_HOUR and not DailyRun.objects.filter(date=local.date()).exists():
        enqueue(run_daily)
    for pk in runs.unfinished(local.date()):
        enqueue(daily_batch, pk)
