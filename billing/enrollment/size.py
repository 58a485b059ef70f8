"""Whether a business is on the right side of the line between the small rates and the large."""

from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import Month, add_months
from accounts.refusals import Refusal
from billing.bills.past import past_bills
from billing.enrollment.models import RateEnrollment
from billing.rating.rates import Rate, Threshold
from billing.rating.usage_limits import last_whole_season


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
    if not isinstance(limit := rate.usage_limit, Threshold) or side_of(current) == limit.stay:
        return None
    held = held_large_through(rate, enrollments)
    if limit.stay == "below" and held and Month.of(start_date) <= held:
        return Refusal("too_large", f"Your summer use passed this rate's limit, so it is closed through {held.name}.")
    bills = past_bills([account], add_months(start_date, -17))[account.pk]
    season = last_whole_season(rate, [(bill.period, bill.delivered_wh) for bill in bills])
    if (season is not None and season.daily_kwh > limit.daily_average_kwh) == (limit.stay == "above"):
        return None
    yours = f"Yours was {season.daily_kwh:,.0f}." if season else "You have not had a summer here yet."
    side, code = ("over", "too_small") if limit.stay == "above" else ("up to", "too_large")
    return Refusal(code, f"This rate is for {limit.season} use of {side} {limit.daily_average_kwh} kWh a day. {yours}")
