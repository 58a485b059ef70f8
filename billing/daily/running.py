"""Doing every chore that is due, in turn."""

import time
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db import transaction

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from billing import hooks
from billing.chores import Chore
from billing.daily.models import DailyException
from billing.isolation import isolated

ACCOUNTS_AT_A_TIME = 200


class Done(NamedTuple):
    accounts: int
    seconds: float


def do_chores(today: date, among: tuple[int, int] | None = None) -> dict[str, Done]:
    """For every account, or for those from one id to another. That leaves some to `do_last_chores`."""
    return _do_each([chore for chore in _chores() if not (among and chore.waits_for_all)], today, among)


def do_last_chores(today: date) -> dict[str, Done]:
    return _do_each([chore for chore in _chores() if chore.waits_for_all], today, None)


def _chores() -> list[Chore]:
    return sorted((chore for each in hooks.everyone for chore in each.chores()), key=lambda chore: chore.turn)


def _do_each(chores: Sequence[Chore], today: date, among: tuple[int, int] | None) -> dict[str, Done]:
    done = {}
    for chore in chores:
        started, due = time.perf_counter(), chore.due(today)
        if among:
            due = due.filter(account__gte=among[0], account__lte=among[1])
        ids = list(due.order_by("account").values_list("account", flat=True).distinct())
        for offset in range(0, len(ids), ACCOUNTS_AT_A_TIME):
            _do(chore, ids[offset : offset + ACCOUNTS_AT_A_TIME], today)
        done[chore.name] = Done(len(ids), time.perf_counter() - started)
    return done


@transaction.atomic
def _do(chore: Chore, ids: Sequence[int], today: date) -> None:
    def work(some: Sequence[int]) -> None:
        chore.do(list(ServiceAccount.objects.locked().filter(pk__in=some)), today)
        DailyException.objects.filter(chore=chore.name, account__in=some).delete()

    def failed(pk: int, refusal: Refusal) -> None:
        found = {"problem": refusal.message}
        DailyException.objects.update_or_create(
            account_id=pk, chore=chore.name, defaults=found, create_defaults=found | {"opened_date": today}
        )

    isolated(ids, work, failed)
