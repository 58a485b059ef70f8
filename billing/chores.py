from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from typing import Any

from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount


class Turn(IntEnum):
    """Money that is on its way in comes first, then what is owed is judged, and only then is anyone chased."""

    CHARGE = 1
    COLLECT = 2
    JUDGE = 3
    FOLLOW_UP = 4
    CHASE = 5


@dataclass(frozen=True)
class Chore:
    """Something that the daily task does for the accounts that need it.

    `due` goes by the state of the records, never by what happened yesterday. That is what lets the task catch up
    after downtime. It may name too many accounts: `do` runs with each one locked, and checks again.
    """

    name: str
    turn: Turn
    # Rows that have an `account`.
    due: Callable[[date], QuerySet[Any]]
    do: Callable[[Sequence[ServiceAccount], date], object]
    # For one that hands out what other accounts give up. In a run of many batches, it follows the last.
    waits_for_all: bool = False


def one_by_one(do: Callable[[ServiceAccount, date], object]) -> Callable[[Sequence[ServiceAccount], date], object]:
    return lambda accounts, today: [do(account, today) for account in accounts]
