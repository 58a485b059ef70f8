"""Whether a business is on the right side of the line between the small rates and the large."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period, last_read_date
from accounts.refusals import Refusal
from accounts.remembering import remembered
from accounts.sentences import Quantity, Unit, say, together
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings
from accounts.usage.time_off import noting_time_off
from billing.enrollment.models import RateEnrollment
from billing.enrollment.seasons import SeasonUse, season_use, unbilled_in_season
from billing.rating.rates import Rate, Threshold
from billing.rating.usage_limits import SeasonSoFar, breach_in_last, season_so_far

# This reaches the last summer that is over, from any month of the next.
MONTHS_LOOKED_BACK = 17


def side_of(rate: Rate) -> str | None:
    return rate.usage_limit.stay if isinstance(rate.usage_limit, Threshold) else None


def held_large_through(rate: Rate, enrollments: list[RateEnrollment]) -> Month | None:
    """Sheet 10-1: a customer who is moved up stays there through the next summer."""
    moved_up = (each for each in enrollments if each.judged_date == each.start_date)
    if not (rate.usage_limit and (move := next(moved_up, None))):
        return None
    return Month(move.start_date.year + 1, rate.limited_months[-1])


def size_barrier(
    account: ServiceAccount, enrollments: list[RateEnrollment], rate: Rate, current: Rate, start_date: date
) -> Refusal | None:
    limit = rate.usage_limit
    if not isinstance(limit, Threshold) or side_of(current) == limit.stay:
        return None
    is_for_large = limit.stay == "above"
    held = held_large_through(rate, enrollments)
    if not is_for_large and held and Month.of(start_date) <= held:
        return Refusal("too_large", f"Your summer use passed this rate's limit, so it is closed through {held.name}.")
    season = _deciding_season(account, rate, limit, start_date)
    is_large = season is not None and season.daily_kwh > limit.daily_average_kwh
    if is_large == is_for_large:
        return None
    if season:
        daily_kwh = round(season.daily_kwh)
        yours = say(_("Yours was %(kwh_a_day)s."), kwh_a_day=Quantity(daily_kwh, Unit.KWH, f"{daily_kwh:,}"))
    else:
        yours = _("You have not had a summer here yet, or we have only part of it on record.")
    code = "too_small" if is_for_large else "too_large"
    if is_for_large:
        told = _("This rate is for %(season)s use of over %(limit)s kWh a day.")
    else:
        told = _("This rate is for %(season)s use of up to %(limit)s kWh a day.")
    daily_limit = Quantity(limit.daily_average_kwh, Unit.KWH, str(limit.daily_average_kwh))
    return Refusal(code, together([say(told, season=limit.season, limit=daily_limit), yours]))


def _deciding_season(account: ServiceAccount, rate: Rate, limit: Threshold, start_date: date) -> SeasonSoFar | None:
    """The latest season that settles the size: a whole one, or one whose known part is already too much."""
    for use in _seasons_before(account, rate, start_date):
        season = season_so_far(rate, use.history) if use.history else None
        if season is None:
            continue
        if season.is_over and (use.is_whole or season.daily_kwh > limit.daily_average_kwh):
            return season
        # Sheet 10-1 closes the small rates as soon as the current season passes its total.
        if breach_in_last(rate, use.history, is_whole=False):
            return season
    return None


def _seasons_before(account: ServiceAccount, rate: Rate, start_date: date) -> Iterator[SeasonUse]:
    """Newest first. The first may still be running."""
    latest = Month.of(start_date - DAY)
    for months_back in range(MONTHS_LOOKED_BACK):
        month = latest.plus(-months_back)
        is_last_so_far = month == latest or month.plus(1).month not in rate.limited_months
        if month.month not in rate.limited_months or not is_last_so_far:
            continue
        end = min(last_read_date(month.plus(1).day(1), account.read_day), start_date)
        billed = [(period, wh) for period, wh in _billed_use(account) if period.billing_month <= month]
        unbilled = unbilled_in_season(account, rate, [period for period, _wh in billed], month, end)
        readings = Readings()
        if unbilled:
            days = unbilled[0].hull(unbilled[-1])
            readings = noting_time_off(account, account_readings(account, days), days)
        use = season_use(billed, unbilled, readings)
        # An account that had no service in this season has only older bills, which a later turn looks at.
        if use.history and use.history[-1][0].billing_month == month:
            yield use


@remembered
def _billed_use(account: ServiceAccount) -> list[tuple[Period, int]]:
    bills = account.bills.standing().order_by("start_date")
    rows = bills.values_list("start_date", "end_date", "billing_month", "delivered_wh")
    return [(Period.for_month(start, end, Month.parse(month)), wh) for start, end, month, wh in rows]
