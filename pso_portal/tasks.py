"""Finding work that the broker lost, or that a worker died holding."""

from datetime import timedelta

from celery import shared_task
from django.db.models import Q
from django.utils import timezone

from accounts.limits import forget_old_attempts
from accounts.notices import delivery
from accounts.notices.tasks import deliver_notices
from accounts.usage.models import UsageImport
from accounts.usage.tasks import run_usage_import
from accounts.work import enqueue
from billing.bills.models import BillRecheck, BillRun
from billing.bills.tasks import dispatch, recheck_bills
from billing.daily import tasks as daily
from billing.payments import tasks as payments

NOTICES_IN_A_TASK = 100
NOTICES_IN_A_SWEEP = 10_000
PATIENCE = timedelta(minutes=30)


@shared_task(name="portal.resume_unfinished_work")
def resume_unfinished_work() -> None:
    """Every task is safe to run twice, so queueing one that is merely slow does no harm."""
    now = timezone.now()
    for run in BillRun.objects.filter(batches__isnull=False, batches__finished_at=None).distinct():
        dispatch(run)
    for account_id in BillRecheck.objects.values_list("bill__account", flat=True).distinct():
        enqueue(recheck_bills, account_id)
    waiting = list(delivery.due(now).order_by("next_attempt_at").values_list("pk", flat=True)[:NOTICES_IN_A_SWEEP])
    for offset in range(0, len(waiting), NOTICES_IN_A_TASK):
        enqueue(deliver_notices, waiting[offset : offset + NOTICES_IN_A_TASK])
    begun = Q(status__in=(UsageImport.Status.READING, UsageImport.Status.STORING))
    stalled = (Q(status=UsageImport.Status.QUEUED) & ~Q(file="")) | (begun & Q(touched_at__lt=now - PATIENCE))
    for pk in UsageImport.objects.filter(stalled).values_list("pk", flat=True):
        enqueue(run_usage_import, pk)
    payments.resume()
    daily.resume(now)
    forget_old_attempts(now)
