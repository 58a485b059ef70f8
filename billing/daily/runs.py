"""The day's run, split into batches of accounts for the workers. The last to finish starts the bill run."""

from datetime import date, datetime

from django.db import transaction
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from billing.bills.tasks import start_bill_run
from billing.daily.models import DailyBatch, DailyRun
from billing.daily.running import Done, do_chores, do_last_chores

ACCOUNTS_IN_A_BATCH = 2500


@transaction.atomic
def plan_run(now: datetime) -> list[int]:
    """Gives the batches that are left of today's run. One that has finished starts again."""
    run, is_new = DailyRun.objects.select_for_update().get_or_create(
        date=timezone.localdate(now), defaults={"started_at": now}
    )
    if is_new or not unfinished(run.date):
        run.started_at, run.finished_at, run.accounts_by_chore, run.seconds_by_chore = now, None, {}, {}
        run.save()
        run.batches.all().delete()
        DailyBatch.objects.bulk_create(
            DailyBatch(run=run, first_account_id=first, last_account_id=last) for first, last in _ranges()
        )
    return unfinished(run.date)


def unfinished(day: date) -> list[int]:
    return list(DailyBatch.objects.filter(run__date=day, finished_at=None).order_by("pk").values_list("pk", flat=True))


def _ranges() -> list[tuple[int, int]]:
    """The last has no end, so that it takes in any account that a chore opens."""
    ids = ServiceAccount.objects.order_by("pk").values_list("pk", flat=True)
    firsts = [0]
    while following := ids.filter(pk__gte=firsts[-1])[ACCOUNTS_IN_A_BATCH : ACCOUNTS_IN_A_BATCH + 1]:
        firsts += following
    return list(zip(firsts, [*(first - 1 for first in firsts[1:]), 2**63 - 1], strict=True))


def work_batch(pk: int, now: datetime) -> None:
    """What is left of an earlier day's run is dropped: today's catches up, by today's rules."""
    today = timezone.localdate(now)
    if batch := DailyBatch.objects.filter(pk=pk, run__date=today, finished_at=None).first():
        _finish(batch, do_chores(today, (batch.first_account_id, batch.last_account_id)))


@transaction.atomic
def _finish(batch: DailyBatch, done: dict[str, Done]) -> None:
    run, now = DailyRun.objects.select_for_update().get(pk=batch.run_id), timezone.now()
    if not run.batches.filter(pk=batch.pk, finished_at=None).update(finished_at=now):
        return
    if is_last := not unfinished(run.date):
        done |= do_last_chores(run.date)
    for chore, (accounts, seconds) in done.items():
        run.accounts_by_chore[chore] = run.accounts_by_chore.get(chore, 0) + accounts
        run.seconds_by_chore[chore] = round(run.seconds_by_chore.get(chore, 0) + seconds, 3)
    if is_last:
        run.finished_at = now
        start_bill_run()
    run.save()
