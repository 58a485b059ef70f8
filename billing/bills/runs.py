"""Bill runs: find the accounts that are due, and split them into batches for the workers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Case, Count, F, Q, QuerySet, Sum, Value, When
from django.db.models.functions import Coalesce
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import FAR_PAST, ServiceAccount
from accounts.figures import count
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.meters.closing import has_had_dials
from accounts.periods import READ_WINDOW, last_read_date
from accounts.refusals import Refusal
from billing.bills.batches import bill_accounts
from billing.bills.models import BillBatch, BillRun
from billing.bills.periods import last_billed_date
from billing.bills.trials import try_batch

ACCOUNTS_IN_A_BATCH = 250


@dataclass(frozen=True)
class Progress:
    accounts: int
    accounts_done: int
    billed: int
    held: int
    batches_left: int
    is_trial: bool = False

    @property
    def is_finished(self) -> bool:
        return not self.batches_left

    def __str__(self) -> str:
        state = "Finished" if self.is_finished else f"{self.accounts_done:,} of {self.accounts:,} accounts done"
        bills = count(self.billed, "bill")
        accounts = count(self.held, "account")
        if self.is_trial:
            return f"{state}: {bills} would be issued, and {accounts} held for staff. Nothing has been issued"
        return f"{state}: {bills} issued, {accounts} held for staff"


def accounts_due(read_date: date) -> QuerySet[ServiceAccount]:
    """Going by what is unbilled, not by whose day it is, lets a run catch up on days that had none."""

    def period_ends(early_by: timedelta) -> Case:
        return Case(
            When(move_out_date__lte=read_date, then=F("move_out_date")),
            *(When(read_day=day, then=Value(last_read_date(read_date, day) - early_by)) for day in range(1, 29)),
        )

    first_day = Coalesce("billing_start_date", "move_in_date")
    accounts = ServiceAccount.objects.alias(billed_to=Coalesce(last_billed_date(), first_day))
    # A bill that a dial read closed a little early has served its read day.
    is_unserved = Q(~has_had_dials()) | Q(billed_to=first_day) | Q(billed_to__lt=period_ends(READ_WINDOW))
    return accounts.filter(is_unserved, billed_to__lt=period_ends(timedelta(0)))


@transaction.atomic
def plan_run(
    read_date: date,
    by: User | None,
    today: date,
    *,
    read_day: int | None = None,
    only: Collection[int] | None = None,
    is_scheduled: bool = False,
    is_trial: bool = False,
) -> BillRun:
    if read_date > today:
        raise Refusal("future_date", "A period cannot be billed before it has ended.")
    if read_date < FAR_PAST:
        raise Refusal("bad_date", f"Nothing was billed before {FAR_PAST.year}.")
    run = BillRun.objects.create(
        read_date=read_date, read_day=read_day, started_by=by, is_scheduled=is_scheduled, is_trial=is_trial
    )
    due = accounts_due(read_date)
    if read_day:
        due = due.filter(read_day=read_day)
    if only is not None:
        due = due.filter(Among("pk", only))
    # Accounts on one cycle share their period, and so their queries.
    ids = list(due.order_by("read_day", "pk").values_list("pk", flat=True))
    groups = (ids[offset : offset + ACCOUNTS_IN_A_BATCH] for offset in range(0, len(ids), ACCOUNTS_IN_A_BATCH))
    BillBatch.objects.bulk_create(BillBatch(run=run, account_ids=group, size=len(group)) for group in groups)
    record(None, by, f"Started {'trial' if is_trial else 'bill'} run {run.pk} for {len(ids):,} accounts")
    return run


def plan_run_as_tried(trial: BillRun, by: User, today: date) -> BillRun:
    tried = [pk for ids in trial.batches.values_list("account_ids", flat=True) for pk in ids]
    return plan_run(trial.read_date, by, today, read_day=trial.read_day, only=tried)


@transaction.atomic
def work_batch(pk: int, now: datetime) -> None:
    unfinished = BillBatch.objects.filter(pk=pk, finished_at=None).select_related("run")
    batch = unfinished.select_for_update(skip_locked=True, of=["self"]).first()
    if not batch:
        return
    today = timezone.localdate(now)
    if batch.run.is_trial:
        try_batch(batch, today)
    else:
        outcome = bill_accounts(batch.account_ids, batch.run.read_date, today, batch.run)
        batch.billed = len(outcome.bills)
        batch.held = outcome.held
    batch.finished_at = now
    batch.save(update_fields=["billed", "held", "findings", "finished_at"])


def progress_columns(path: str = "") -> dict[str, Coalesce | Count]:
    finished = Q(**{f"{path}finished_at__isnull": False})
    return {
        "accounts": Coalesce(Sum(f"{path}size"), 0),
        "accounts_done": Coalesce(Sum(f"{path}size", filter=finished), 0),
        "bills_issued": Coalesce(Sum(f"{path}billed"), 0),
        "accounts_held": Coalesce(Sum(f"{path}held"), 0),
        "batches_left": Count(f"{path}pk", filter=Q(**{f"{path}finished_at": None})),
    }


def progress(run: BillRun) -> Progress:
    return progress_from(run, run.batches.aggregate(**progress_columns()))


def progress_from(run: BillRun, columns: Mapping[str, int]) -> Progress:
    """`columns` has the values of `progress_columns`."""
    return Progress(
        accounts=columns["accounts"],
        accounts_done=columns["accounts_done"],
        billed=columns["bills_issued"],
        held=columns["accounts_held"],
        batches_left=columns["batches_left"],
        is_trial=run.is_trial,
    )
