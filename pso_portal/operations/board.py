"""The operations page as one member of staff may see it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import chain

from django.contrib.auth import get_permission_codename
from django.db.models import Model
from django.utils import timezone

from accounts.logins.models import User
from billing.bills.models import BillRun
from billing.daily.models import DailyRun
from pso_portal.operations import gauges, runs
from pso_portal.operations.figures import Figure


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    figures: list[Figure]


@dataclass(frozen=True)
class Alarm:
    text: str
    url: str | None


@dataclass(frozen=True)
class Board:
    as_of: datetime
    # None for someone who may not see them.
    bill_runs: list[runs.BillRunReport] | None
    daily_runs: list[runs.DailyRunReport] | None
    sections: list[Section]

    @property
    def all_runs(self) -> list[runs.BillRunReport | runs.DailyRunReport]:
        return [*(self.bill_runs or []), *(self.daily_runs or [])]

    @property
    def is_moving(self) -> bool:
        return any(run.state == runs.State.RUNNING for run in self.all_runs)

    @property
    def alarms(self) -> list[Alarm]:
        figures = (figure for section in self.sections for figure in section.figures)
        return [
            *(Alarm(run.alarm, run.url) for run in self.all_runs if run.needs_attention),
            *(Alarm(figure.alarm, figure.url) for figure in figures if figure.needs_attention),
        ]


def board_for(user: User, now: datetime) -> Board:
    def may_view(model: type[Model]) -> bool:
        return user.has_perm(f"{model._meta.app_label}.{get_permission_codename('view', model._meta)}")

    return _board(may_view, now)


def whole_board(now: datetime) -> Board:
    return _board(lambda model: True, now)


def _board(may_view: Callable[[type[Model]], bool], now: datetime) -> Board:
    now = timezone.localtime(now)
    sections = [
        Section(key, title, [gauge.read(now) for gauge in listed if may_view(gauge.model)])
        for key, title, listed in (
            ("queues", "Queues", gauges.queues()),
            ("exceptions", "Exceptions", gauges.exceptions(now)),
            ("prices", "Stale prices", gauges.stale_prices()),
            ("notices", "Undelivered notices", gauges.notices(now)),
            ("services", "Outside services", gauges.outside_services(now)),
            ("reviews", "Waiting for staff", chain(gauges.reviews(), gauges.conditions_of_service(now))),
        )
    ]
    return Board(
        now,
        runs.bill_runs(now) if may_view(BillRun) else None,
        runs.daily_runs(now) if may_view(DailyRun) else None,
        [section for section in sections if section.figures],
    )
