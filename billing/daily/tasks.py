from celery import shared_task
from django.utils import timezone

from billing.bills.tasks import start_bill_run
from billing.daily.models import DailyRun
from billing.daily.running import do_chores

# By then the previous day's readings are normally in.
START_HOUR = 6


@shared_task(name="billing.run_daily")
def run_daily() -> None:
    today, now = timezone.localdate(), timezone.now()
    run, _ = DailyRun.objects.update_or_create(date=today, defaults={"started_at": now, "finished_at": None})
    run.accounts_by_chore = do_chores(today)
    start_bill_run()
    run.finished_at = timezone.now()
    run.save()
