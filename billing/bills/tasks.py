from collections.abc import Mapping
from typing import Any

from celery import shared_task
from django.db import IntegrityError
from django.db.models import QuerySet
from django.utils import timezone

from accounts.periods import Period
from accounts.work import enqueue
from billing.bills import corrections, runs
from billing.bills.models import Bill, BillingException, BillRun


def dispatch(run: BillRun) -> BillRun:
    for pk in run.batches.filter(finished_at=None).order_by("pk").values_list("pk", flat=True):
        enqueue(bill_batch, pk)
    return run


@shared_task(name="billing.start_bill_run")
def start_bill_run() -> None:
    today = timezone.localdate()
    try:
        run = runs.plan_run(today, None, today, is_scheduled=True)
    except IntegrityError:
        return  # Another beat has started today's.
    dispatch(run)


@shared_task(name="billing.bill_batch")
def bill_batch(pk: int) -> None:
    runs.work_batch(pk, timezone.now())


@shared_task(name="billing.recheck_bills")
def recheck_bills(account_id: int) -> None:
    corrections.recheck_account(account_id, timezone.localdate())


def recheck_billed_days(changes: Mapping[int, Period], **signal: Any) -> None:
    for account_id in corrections.mark_for_recheck(changes):
        enqueue(recheck_bills, account_id)


def recheck(bills: QuerySet[Bill]) -> None:
    """Something other than the readings has changed under these."""
    marked = list(bills.values_list("pk", "account"))
    corrections.mark_bills(pk for pk, _ in marked)
    for account_id in {account_id for _, account_id in marked}:
        enqueue(recheck_bills, account_id)


def retry_correction(exception: BillingException) -> None:
    """If the exception is about a period that has a bill, it was the correction that failed."""
    recheck(exception.account.bills.standing().filter(start_date=exception.start_date))
