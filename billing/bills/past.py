"""The few figures of earlier bills that later work goes by, without their lines."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet

from accounts.customers.models import FAR_PAST, ServiceAccount
from accounts.lookups import Among
from accounts.periods import Period
from accounts.prepared import prepared
from billing.bills.models import Bill, billed_period


class PastBill(NamedTuple):
    period: Period
    pk: int
    rate_code: str
    delivered_wh: int
    is_estimated: bool
    total: Decimal


@prepared
def _rows(account_ids: tuple[int, ...], ending_after: date) -> QuerySet[Bill, tuple[Any, ...]]:
    bills = Bill.objects.filter(Among("account", account_ids), end_date__gt=ending_after).order_by()
    return bills.values_list("account", "start_date", "revision", "end_date", "billing_month", *PastBill._fields[1:])


def past_bills(accounts: Collection[ServiceAccount], ending_after: date = FAR_PAST) -> dict[int, list[PastBill]]:
    """Those that stand, by account id and oldest first."""
    latest: dict[int, dict[date, PastBill]] = {account.pk: {} for account in accounts}
    # A correction comes after the bill that it replaces, and takes its place.
    for account_id, start, _, end, month, *figures in sorted(_rows(tuple(latest), ending_after)):
        latest[account_id][start] = PastBill(billed_period(start, end, month), *figures)
    return {pk: list(bills.values()) for pk, bills in latest.items()}
