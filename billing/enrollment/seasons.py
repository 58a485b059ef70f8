"""All that is known of an account's use in the season that a rate's limit is for.

A bill speaks for its period. Readings speak for the days that no bill here covers, such as those before a conversion.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from accounts.customers.models import ServiceAccount
from accounts.periods import Month, Period, last_read_date
from accounts.usage.estimation import LARGEST_PATCH, filled, missing_share
from accounts.usage.readings import Readings
from billing.rating.rates import Rate
from billing.rating.usage_limits import History, season_opening


class SeasonUse(NamedTuple):
    history: list[tuple[Period, int]]
    # False if some period has too few readings. It then counts what was read, so the use is at least this.
    is_whole: bool


def unbilled_in_season(
    account: ServiceAccount, rate: Rate, billed: Sequence[Period], month: Month, end: date
) -> list[Period]:
    """The periods of this month's season, up to `end`, in which the account had service and has no bill here."""
    if month.month not in rate.limited_months:
        return []
    opening = season_opening(rate, month)
    day = max(last_read_date(opening.day(1), account.read_day), account.move_in_date)
    found: list[Period] = []
    # The empty period stands for a bill that begins at `end`, so that the days after the last bill are found too.
    for bill in [*(period for period in billed if period.start < end), Period(end, end)]:
        while day < bill.start:
            cycle = account.period_of(day)
            if cycle is None:
                return found
            found.append(Period(day, min(cycle.end, bill.start)))
            day = found[-1].end
        day = max(day, bill.end)
    return found


def season_use(billed: History, unbilled: Sequence[Period], readings: Readings) -> SeasonUse:
    history = list(billed)
    is_whole = True
    for period in unbilled:
        if missing_share(readings.delivered, period, readings.time_off) > LARGEST_PATCH:
            is_whole = False
            used = readings.delivered.between(*period.instants)
        else:
            used = filled(readings.delivered, period, readings.time_off)
        history.append((period, used.total_wh))
    if unbilled:
        history.sort(key=lambda each: each[0].start)
    return SeasonUse(history, is_whole)
