"""A year of an account's use, which sizes its share of the pool and our estimates of the cost."""

from collections import Counter
from collections.abc import Collection
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from billing.bills.models import Bill
from billing.usage.typical import TYPICAL_DAILY_WH


def billed_yearly_wh(account_ids: Collection[int], today: date) -> dict[int, int]:
    """The daily average of the last year's bills, over 365 days. An account with no bill is left out."""
    wh: Counter[int] = Counter()
    days: Counter[int] = Counter()
    bills = Bill.objects.standing().filter(account__in=account_ids, end_date__gt=add_months(today, -12))
    for pk, start, end, delivered_wh in bills.values_list("account", "start_date", "end_date", "delivered_wh"):
        wh[pk] += delivered_wh
        days[pk] += (end - start).days
    return {pk: wh[pk] * 365 // days[pk] for pk in days}


def billed_use_wh(account: ServiceAccount, today: date) -> int | None:
    return billed_yearly_wh([account.pk], today).get(account.pk)


def yearly_use_wh(account: ServiceAccount, today: date) -> int:
    billed = billed_use_wh(account, today)
    return TYPICAL_DAILY_WH * 365 if billed is None else billed


def has_stopped_using(account: ServiceAccount) -> bool:
    last = account.bills.standing().first()
    return last is not None and not last.delivered_wh and not last.is_estimated
