"""The latest bill runs and daily runs, and whether each is moving."""

from dataclasses import dataclass
from datetime import date, datetime, time
from enum import StrEnum

from django.conf import settings
from django.db.models import Max
from django.db.models.functions import Coalesce

from accounts.periods import CENTRAL
from accounts.staff.operations import admin_url
from billing.bills.models import BillBatch, BillRun
from billing.bills.runs import Progress, progress_columns, progress_from
from billing.daily.models import DailyRun
from pso_portal.operations.backlogs import STALLED
from pso_portal.operations.figures import list_url

RUNS_SHOWN = 5
LAST_MOVED = Coalesce(Max("batches__finished_at"), "started_at")


class State(StrEnum):
    RUNNING = "running"
    FINISHED = "finished"
    STALLED = "stalled"
    MISSED = "missed"
    # It never finished, and a later day's run has taken up its work.
    OVERTAKEN = "overtaken"


@dataclass(frozen=True)
class Run:
    date: date
    state: State
    url: str
    started_at: datetime | None = None
    finished_at: datetime | None = None

    @property
    def needs_attention(self) -> bool:
        return self.state in (State.STALLED, State.MISSED)


@dataclass(frozen=True, kw_only=True)
class BillRunReport(Run):
    id: int
    progress: Progress

    @property
    def alarm(self) -> str:
        return f"Bill run {self.id} has stalled"


@dataclass(frozen=True, kw_only=True)
class DailyRunReport(Run):
    accounts_by_chore: dict[str, int]

    @property
    def alarm(self) -> str:
        return f"The daily run {'was missed' if self.state == State.MISSED else 'has stalled'}"

    @property
    def chores_done(self) -> int:
        return sum(self.accounts_by_chore.values())


def bill_runs(now: datetime) -> list[BillRunReport]:
    """Later runs do not push the oldest unfinished ones off the page."""
    latest = BillRun.objects.filter(is_trial=False).values_list("pk", flat=True)
    to_bill = BillBatch.objects.filter(finished_at=None, run__is_trial=False)
    unfinished = to_bill.order_by("run_id").values_list("run", flat=True).distinct()
    columns = progress_columns("batches__")
    runs = BillRun.objects.filter(pk__in=[*latest[:RUNS_SHOWN], *unfinished[:RUNS_SHOWN]]).order_by("-pk")
    reports = []
    for run in runs.annotate(**columns, moved_at=LAST_MOVED):
        progress = progress_from(run, vars(run))
        moved_at = run.moved_at  # type: ignore[attr-defined]
        finished_at = moved_at if progress.is_finished else None
        state = _state(finished_at, moved_at, now)
        reports.append(
            BillRunReport(
                run.read_date, state, admin_url(run), run.started_at, finished_at, id=run.pk, progress=progress
            )
        )
    return reports


def daily_runs(now: datetime) -> list[DailyRunReport]:
    latest = list(DailyRun.objects.annotate(moved_at=LAST_MOVED).order_by("-date")[:RUNS_SHOWN])
    reports = [
        DailyRunReport(
            run.date,
            _state(run.finished_at, run.moved_at, now) if run.finished_at or run is latest[0] else State.OVERTAKEN,
            admin_url(run),
            run.started_at,
            run.finished_at,
            accounts_by_chore=run.accounts_by_chore,
        )
        for run in latest
    ]
    today = now.date()
    is_due = now >= datetime.combine(today, time(settings.DAILY_HOUR), CENTRAL) + STALLED
    if is_due and not any(report.date == today for report in reports):
        reports.insert(0, DailyRunReport(today, State.MISSED, list_url(DailyRun), accounts_by_chore={}))
    return reports


def _state(finished_at: datetime | None, moved_at: datetime, now: datetime) -> State:
    if finished_at:
        return State.FINISHED
    return State.STALLED if now - moved_at >= STALLED else State.RUNNING
