"""When an account's premises was switched off. A gap in that time is a known zero, and is never estimated."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from accounts.customers.disconnections import Disconnection
from accounts.customers.models import FAR_FUTURE, ServiceAccount
from accounts.lookups import Among
from accounts.periods import Period, instant
from accounts.remembering import remembered
from accounts.usage.estimation import gaps_in, zeros_while_off
from accounts.usage.readings import Readings, Series, Spans


def time_off_of_accounts(accounts: Collection[ServiceAccount]) -> dict[ServiceAccount, Spans]:
    """One query serves a whole batch, and none is made for an empty one."""
    if not accounts:
        return {}
    rows = Disconnection.objects.filter(Among("premises", {account.premises_id for account in accounts}))
    spans: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for premises_id, off_at, on_at in rows.order_by("off_at").values_list("premises", "off_at", "on_at"):
        start = int(off_at.timestamp())
        end = int(on_at.timestamp()) if on_at else instant(FAR_FUTURE)
        if start < end:
            spans[premises_id].append((start, end))
    return {account: tuple(spans[account.premises_id]) for account in accounts}


@remembered
def time_off_of(account: ServiceAccount) -> Spans:
    return time_off_of_accounts([account])[account]


def noting_time_off(account: ServiceAccount, readings: Readings, days: Period) -> Readings:
    """The same readings, ready to have their gaps in these days filled."""
    if not gaps_in(readings.delivered, days):
        return readings
    return replace(readings, time_off=time_off_of(account))


def with_time_off(account: ServiceAccount, series: Series, period: Period) -> Series:
    """The series with a zero in each of the period's gaps that was off, for asking what is still missing.

    Do not estimate from the result, because its zeros would pass for similar days. Give `filled` the time off.
    """
    if not gaps_in(series, period):
        return series
    return Series.join([series, zeros_while_off(series, period, time_off_of(account))])
