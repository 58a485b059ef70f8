"""Celery looks for tasks here. Each lives with its subject."""

from billing.bills.tasks import bill_batch, recheck_bills, start_bill_run

__all__ = ["bill_batch", "recheck_bills", "start_bill_run"]
