"""Celery looks for tasks here. Each lives with its subject."""

from billing.bills.tasks import bill_batch, recheck_bills, start_bill_run
from billing.cutoffs.tasks import fetch_weather
from billing.daily.tasks import daily_batch, run_daily
from billing.payments.tasks import charge_saved_method, forget_method, reconcile_payments, send_refund
from billing.repricing.tasks import reprice_batch

__all__ = [
    "bill_batch",
    "charge_saved_method",
    "daily_batch",
    "fetch_weather",
    "forget_method",
    "recheck_bills",
    "reconcile_payments",
    "reprice_batch",
    "run_daily",
    "send_refund",
    "start_bill_run",
]
