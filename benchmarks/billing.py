"""One morning's work on two worker processes: the daily task, and the bill run that it starts."""

import time
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from benchmarks.cast import TODAY
from benchmarks.scratch import Installation
from billing.bills.models import Bill, BillBatch
from billing.daily.checking import disagreements
from billing.daily.models import DailyException, DailyRun
from billing.daily.tasks import run_daily
from billing.ledger.models import LedgerEntry
from billing.payments.models import Payment
from programs.powerpay.models import PowerPayPlan
from pso_portal.celery import app
from rig.processes import celery_worker, wait_until

ACCOUNTS_CHECKED = 1000


def morning(installation: Installation) -> dict[str, float]:
    accounts = ServiceAccount.objects.count()
    # The worker takes up one queue after another, so that each figure is of one kind of work.
    first_queue = [settings.QUEUES["batch"]]
    with celery_worker(installation.env, installation.folder / "worker.log", queues=first_queue).running() as worker:
        started = time.perf_counter()
        run_daily()
        planned = _when_gone(DailyRun.objects.filter(finished_at=None), "the daily task")
        unbilled = BillBatch.objects.filter(finished_at=None)
        if not unbilled.exists():
            raise RuntimeError("The bill run was over before its timing began.")
        billed = _when_gone(unbilled, "the bill run")
        app.control.add_consumer(settings.QUEUES["payments"])
        paid = _when_gone(Payment.objects.filter(status=Payment.Status.QUEUED), "autopay")
        unsent = Notice.objects.filter(status=Notice.Status.WAITING).exclude(channel=Notice.Channel.LETTER)
        emails = unsent.count()
        app.control.add_consumer(settings.QUEUES["mail"])
        mailed, peak_mb = _when_gone(unsent, "the mail", every=1), worker.peak_mb()
    _verify(accounts)
    daily, prepaid = DailyRun.objects.get(), PowerPayPlan.objects.filter(status="active").count()
    daily_seconds = (planned - started) + (paid - billed)
    return {
        "daily_seconds": round(daily_seconds, 1),
        "daily_ms_an_account": round(daily_seconds * 1000 / accounts, 3),
        "autopay_payments": Payment.objects.filter(channel="autopay", paid_date=TODAY).count(),
        "powerpay_ms_an_account": round(daily.seconds_by_chore["PowerPay days"] * 1000 / prepaid, 2),
        "bill_run_seconds": round(billed - planned, 1),
        "bills_per_second": round(accounts / (billed - planned)),
        "emails": emails,
        "mail_seconds": round(mailed - paid, 1),
        "worker_peak_mb": peak_mb,
    }


def _when_gone(rows: QuerySet[Any], what: str, every: float = 0.1) -> float:
    wait_until(lambda: not rows.exists(), what, seconds=1800, every=every)
    return time.perf_counter()


def _verify(accounts: int) -> None:
    bills = Bill.objects.filter(run__isnull=False)
    written = (
        bills.values("account").distinct().count(),
        bills.count(),
        LedgerEntry.objects.filter(kind="bill", bill__in=bills).count(),
        Notice.objects.filter(kind="bill", notice_date=TODAY).count(),
    )
    if written != (accounts,) * 4 or DailyException.objects.exists():
        raise RuntimeError(f"Of {accounts} accounts, billed ones, bills, ledger entries and notices came to {written}.")
    last = ServiceAccount.objects.order_by("-pk").values("pk")[:ACCOUNTS_CHECKED]
    if problem := next(disagreements(ServiceAccount.objects.filter(pk__in=last)), None):
        raise RuntimeError(problem)
