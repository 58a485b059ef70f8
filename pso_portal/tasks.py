"""Finding work that the broker lost, or that a worker died holding."""

from datetime import datetime

from celery import shared_task
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.limits import forget_old_attempts
from accounts.mappings.keeping import delete_kept_files
from accounts.notices import delivery
from accounts.usage.models import UsageImport
from accounts.usage.tasks import run_usage_import
from accounts.work import SWEEP_INTERVAL, enqueue
from billing.bills.models import BillRecheck, BillRun
from billing.bills.tasks import dispatch, recheck_bills
from billing.daily import tasks as daily
from billing.payments import tasks as payments
from billing.payments.uploads.models import PaymentUpload
from billing.repricing import tasks as repricing

IMPORT_SILENCE = 5 * SWEEP_INTERVAL


@shared_task(name="portal.resume_unfinished_work", expires=SWEEP_INTERVAL.total_seconds())
def resume_unfinished_work(kind: str = "") -> None:
    """Sweep for one queue's kind of work, or for all. Every task is safe to run twice, so a slow one does no harm.

    A sweep expires when the next is sent. Otherwise they would pile up behind a backlog, and each queue it all again.
    """
    sweeps = {"batch": _resume_batches, "mail": delivery.resume, "payments": _resume_payments}
    for name, sweep in sweeps.items():
        if kind in (name, ""):
            sweep(timezone.now())


def _resume_batches(now: datetime) -> None:
    for run in BillRun.objects.filter(batches__isnull=False, batches__finished_at=None).distinct():
        dispatch(run)
    for account_id in BillRecheck.objects.values_list("bill__account", flat=True).distinct():
        enqueue(recheck_bills, account_id)
    repricing.resume()
    _resume_imports(now)
    daily.resume(now)
    forget_old_attempts(now)
    delete_kept_files(UsageImport, now)
    delete_kept_files(PaymentUpload, now)


def _resume_payments(now: datetime) -> None:
    payments.resume()
    payments.reconcile_if_due(now)


@transaction.atomic
def _resume_imports(now: datetime) -> None:
    """A live import touches its row as it reads, and locks it as it stores. A finished one may have left its file."""
    begun = Q(status__in=(UsageImport.Status.READING, UsageImport.Status.STORING))
    stalled = (~begun & ~Q(file="")) | (begun & Q(touched_at__lt=now - IMPORT_SILENCE))
    for pk in UsageImport.objects.filter(stalled).select_for_update(skip_locked=True).values_list("pk", flat=True):
        enqueue(run_usage_import, pk)
