"""Finding work that the broker lost, or that a worker died holding."""

from datetime import datetime, timedelta

from celery import shared_task
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.limits import forget_old_attempts
from accounts.notices import delivery
from accounts.notices.tasks import deliver_notices
from accounts.usage.models import UsageImport
from accounts.usage.tasks import run_usage_import
from accounts.work import SWEEP_INTERVAL, enqueue
from billing.bills.models import BillRecheck, BillRun
from billing.bills.tasks import dispatch, recheck_bills
from billing.daily import tasks as daily
from billing.payments import tasks as payments

NOTICES_IN_A_TASK = 100
NOTICES_IN_A_SWEEP = 10_000
IMPORT_SILENCE = timedelta(minutes=5)


@shared_task(name="portal.resume_unfinished_work", expires=SWEEP_INTERVAL.total_seconds())
def resume_unfinished_work() -> None:
    """Every task is safe to run twice, so queueing one that is merely slow does no harm.

    A sweep expires when the next is sent. Otherwise they would pile up behind a backlog, and each queue it all again.
    """
    now = timezone.now()
    for run in BillRun.objects.filter(batches__isnull=False, batches__finished_at=None).distinct():
        dispatch(run)
    for account_id in BillRecheck.objects.values_list("bill__account", flat=True).distinct():
        enqueue(recheck_bills, account_id)
    waiting = list(delivery.due(now).order_by("next_attempt_at").values_list("pk", flat=True)[:NOTICES_IN_A_SWEEP])
    for offset in range(0, len(waiting), NOTICES_IN_A_TASK):
        enqueue(deliver_notices, waiting[offset : offset + NOTICES_IN_A_TASK])
    _resume_imports(now)
    payments.resume()
    daily.resume(now)
    forget_old_attempts(now)


@transaction.atomic
def _resume_imports(now: datetime) -> None:
    """A live import touches its row as it reads, and locks it as it stores. A finished one may have left its file."""
    begun = Q(status__in=(UsageImport.Status.READING, UsageImport.Status.STORING))
    stalled = (~begun & ~Q(file="")) | (begun & Q(touched_at__lt=now - IMPORT_SILENCE))
    for pk in UsageImport.objects.filter(stalled).select_for_update(skip_locked=True).values_list("pk", flat=True):
        enqueue(run_usage_import, pk)
