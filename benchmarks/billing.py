import time

from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from benchmarks.population import PERIOD
from benchmarks.processes import celery_worker, wait_until
from benchmarks.scratch import Installation
from billing.bills import runs
from billing.bills.models import Bill
from billing.bills.tasks import dispatch
from billing.ledger.models import LedgerEntry


def bill_run(installation: Installation) -> dict[str, float]:
    """From starting the run until its last batch has committed."""
    with celery_worker(installation.env, installation.folder / "worker.log").running():
        started = time.perf_counter()
        run = dispatch(runs.plan_run(PERIOD.end, None, timezone.localdate()))
        wait_until(lambda: not run.batches.filter(finished_at=None).exists(), "the bill run", seconds=1800, every=0.1)
        seconds = time.perf_counter() - started
    accounts = ServiceAccount.objects.count()
    written = Bill.objects.count(), LedgerEntry.objects.count(), Notice.objects.filter(kind="bill").count()
    if written != (accounts,) * 3:
        raise RuntimeError(f"{accounts} accounts got {written} bills, ledger entries and notices.")
    return {"bill_run_seconds": round(seconds, 1), "bills_per_second": round(accounts / seconds)}
