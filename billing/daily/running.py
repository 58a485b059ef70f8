"""The one daily task: every chore that is due, then the bill run."""

from collections.abc import Collection, Sequence
from datetime import date

from django.db import transaction

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from billing import hooks
from billing.daily.chores import Chore
from billing.daily.models import DailyException
from billing.isolation import isolated

ACCOUNTS_AT_A_TIME = 200


def do_chores(today: date, only: Collection[int] | None = None) -> dict[str, int]:
    """Gives the number of accounts that each chore looked at."""
    looked_at = {}
    for chore in sorted((chore for each in hooks.everyone for chore in each.chores()), key=lambda chore: chore.turn):
        due = chore.due(today) if only is None else chore.due(today).filter(account__in=only)
        ids = list(due.order_by("account").values_list("account", flat=True).distinct())
        for offset in range(0, len(ids), ACCOUNTS_AT_A_TIME):
            _do(chore, ids[offset : offset + ACCOUNTS_AT_A_TIME], today)
        looked_at[chore.name] = len(ids)
    return looked_at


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
