"""Whether usage stays within the limits of a rate that has them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Month, Period
from accounts.usage.readings import kwh
from billing.rating.rates import Rate, Threshold, UsageLimit

# Periods with their watt-hours, oldest first.
History = Sequence[tuple[Period, int]]


class Breach(NamedTuple):
    reason: str
    # Passing the season's total ends the rate with that very period. An average is judged once the season is over.
    immediate: bool


class SeasonSoFar(NamedTuple):
    kwh: Decimal
    days: int
    months: int
    is_over: bool

    @property
    def daily_kwh(self) -> Decimal:
        return self.kwh / self.days


def season_opening(rate: Rate, month: Month) -> Month:
    """The first billing month of the limited season that this month is in."""
    opening = month
    while opening.plus(-1).month in rate.limited_months and month.plus(-11) < opening:
        opening = opening.plus(-1)
    return opening


def season_so_far(rate: Rate, history: History) -> SeasonSoFar | None:
    """Of the season that the rate's limit is for, if the last period is in it."""
    month = history[-1][0].billing_month
    in_season = rate.limited_months
    if month.month not in in_season:
        return None
    opening = season_opening(rate, month)
    season = [(period, wh) for period, wh in history if period.billing_month >= opening]
    return SeasonSoFar(
        kwh=kwh(sum(wh for _, wh in season)),
        days=sum(period.days for period, _ in season),
        months=len({period.billing_month for period, _ in season}),
        is_over=month.plus(1).month not in in_season,
    )


def last_whole_season(rate: Rate, history: History) -> SeasonSoFar | None:
    seasons = (season_so_far(rate, history[:count]) for count in range(len(history), 0, -1))
    return next((season for season in seasons if season and season.is_over), None)


def breach_in_last(rate: Rate, history: History, *, is_whole: bool = True) -> Breach | None:
    """With only part of the season known, a total can be passed, but the season's average cannot be judged."""
    limit = rate.usage_limit
    season = season_so_far(rate, history) if limit else None
    if not (limit and season):
        return None
    breach = _past_any(limit, season) if isinstance(limit, UsageLimit) else _on_the_wrong_side(limit, season)
    return breach if breach and (breach.immediate or is_whole) else None


def first_breach(rate: Rate, history: History) -> tuple[Period, Breach] | None:
    """For a stretch of usage that may begin in the middle of a season, or lack some of its months."""
    for count, (period, _) in enumerate(history, start=1):
        season = season_so_far(rate, history[:count])
        is_whole = season is not None and season.months == len(rate.limited_months)
        breach = breach_in_last(rate, history[:count], is_whole=is_whole)
        if breach:
            return period, breach
    return None


def _past_any(limit: UsageLimit, season: SeasonSoFar) -> Breach | None:
    if season.kwh > limit.total_kwh:
        return Breach(_over(f"{limit.season} usage reached", season.kwh, "kWh", limit.total_kwh), immediate=True)
    averages = (
        (season.daily_kwh, "kWh a day", limit.daily_average_kwh),
        (season.kwh / season.months, "kWh a month", limit.monthly_average_kwh),
    )
    for average, unit, most in averages if season.is_over else ():
        if average > most:
            return Breach(_over(f"{limit.season} usage averaged", average, unit, most), immediate=False)
    return None


def _on_the_wrong_side(limit: Threshold, season: SeasonSoFar) -> Breach | None:
    is_above = season.daily_kwh > limit.daily_average_kwh
    if limit.stay == "above":
        averaged = f"{limit.season} usage averaged {_rounded(season.daily_kwh)} kWh a day"
        reason = f"{averaged}, which is not over {limit.daily_average_kwh}"
        return Breach(reason, immediate=False) if season.is_over and not is_above else None
    if is_above and season.kwh > limit.total_kwh:
        return Breach(_over(f"{limit.season} usage reached", season.kwh, "kWh", limit.total_kwh), immediate=True)
    return None


def _rounded(figure: Decimal) -> str:
    return f"{round(figure, 3).normalize():,f}"


def _over(what: str, figure: Decimal, unit: str, most: Decimal) -> str:
    return f"{what} {_rounded(figure)} {unit}, over the limit of {most:,f}"
