"""Whether usage stays within the limits of a rate that has them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Period
from accounts.usage.readings import kwh
from billing.rating.schedules import Rate


class Breach(NamedTuple):
    reason: str
    # Passing the season's total ends the rate with that very period. An average is judged once the season is over.
    immediate: bool


def breach_in_last(rate: Rate, history: Sequence[tuple[Period, int]]) -> Breach | None:
    """Judge the last of these periods. Each comes with its watt-hours, oldest first."""
    limit = rate.usage_limit
    month = history[-1][0].billing_month
    if limit is None or rate.season_of(month).name != limit.season:
        return None
    opening = month
    while rate.season_of(opening.plus(-1)).name == limit.season and month.plus(-11) < opening:
        opening = opening.plus(-1)
    season = [(period, wh) for period, wh in history if period.billing_month >= opening]
    used = kwh(sum(wh for _, wh in season))
    if used > limit.total_kwh:
        return Breach(_over(f"{limit.season} usage reached", used, "kWh", limit.total_kwh), immediate=True)
    if rate.season_of(month.plus(1)).name == limit.season:
        return None
    averages = (
        (used / sum(period.days for period, _ in season), "kWh a day", limit.daily_average_kwh),
        (used / len({period.billing_month for period, _ in season}), "kWh a month", limit.monthly_average_kwh),
    )
    for average, unit, most in averages:
        if average > most:
            return Breach(_over(f"{limit.season} usage averaged", average, unit, most), immediate=False)
    return None


def first_breach(rate: Rate, history: Sequence[tuple[Period, int]]) -> tuple[Period, Breach] | None:
    for count, (period, _) in enumerate(history, start=1):
        if breach := breach_in_last(rate, history[:count]):
            return period, breach
    return None


def _over(what: str, figure: Decimal, unit: str, most: Decimal) -> str:
    return f"{what} {round(figure, 3).normalize():,f} {unit}, over the limit of {most:,f}"
