"""A customer's own year with other habits, and what their earlier rate would have cost."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from accounts.periods import Period, instant
from accounts.refusals import Refusal
from accounts.usage.readings import Bools, Ints, Series
from billing import hooks
from billing.bills.drafting import price_as_billed
from billing.bills.models import Bill
from billing.comparisons.comparison import Compared, compare_on, compare_rates, last_twelve_periods
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import rate_on
from billing.rating.clock import stretches
from billing.rating.determinants import is_coarse
from billing.rating.facts import Facts

# Our own round figure for a car, charging losses included.
WH_A_MILE = 300
MOST_CAR_MILES = 3000
CHARGING_HOURS = {"night": (0, 5), "evening": (18, 22)}


@dataclass(frozen=True)
class Habits:
    shift_percent: int = 0
    car_miles: int = 0
    charging: str = "night"
    gect_percent: int = 0


class Repriced(NamedTuple):
    compared: Compared
    total: Decimal
    # Against the present rate with the present habits.
    change: Decimal


def _spread(wh: int, over: Bools) -> Ints:
    """Evenly, to the watt-hour."""
    return np.diff(over.cumsum() * wh // max(int(over.sum()), 1), prepend=0)


def _with_habits(choices: Choices, used: Series, period: Period, habits: Habits) -> Series:
    wh = used.wh.copy()
    open_rates = (each.rate_code.code for each in choices.options if not each.barrier)
    clocks = (choices.book.tariff(code, period.billing_month, prices=choices.month).clock for code in open_rates)
    if clock := next((each for each in clocks if each and "on_peak" in each.names), None):
        on_peak = stretches(clock, period).period_at(used.start) == clock.names.index("on_peak")
        moved = wh * on_peak * habits.shift_percent // 100
        wh += _spread(int(moved.sum()), ~on_peak) - moved
    edges = np.array([instant(day, hour) for day in period for hour in CHARGING_HOURS[habits.charging]])
    is_charging = edges.searchsorted(used.start, side="right") % 2 == 1
    return replace(used, wh=wh + _spread(habits.car_miles * WH_A_MILE, is_charging))


def what_if(choices: Choices, habits: Habits) -> list[Repriced]:
    usable = last_twelve_periods(choices)
    delivered = usable.readings.delivered
    if not usable.periods:
        return []
    if is_coarse(delivered) and (habits.shift_percent or habits.car_miles):
        raise Refusal("readings_too_coarse", "This needs readings by the hour, and your meter is read less often.")

    def with_gect(facts: Facts) -> Facts:
        return hooks.quote_settings()["gect_percent"](facts, str(habits.gect_percent)) if habits.gect_percent else facts

    comparison = compare_rates(choices)
    if not ((now := comparison.rates[0].quote) and now.bills):
        return []
    if habits != Habits():
        parts = [_with_habits(choices, delivered.between(*each.instants), each, habits) for each in usable.periods]
        earlier = delivered.between(0, usable.periods[0].instants[0])
        changed = usable._replace(readings=replace(usable.readings, delivered=Series.join([earlier, *parts])))
        comparison = compare_on(choices, changed, choices.options, with_gect)
    return [Repriced(each, each.quote.total, each.quote.total - now.total) for each in comparison.priced if each.quote]


class Hindsight(NamedTuple):
    bill: Bill
    old_name: str
    old_total: Decimal

    @property
    def saving(self) -> Decimal:
        return Decimal(self.old_total - self.bill.total)


def since_the_switch(choices: Choices) -> list[Hindsight]:
    """Up to a year of bills on a chosen rate, each priced on the one before it at that month's prices."""
    begun = [each for each in choices.enrollments if each.start_date <= choices.today]
    if not (begun and begun[0].cause == RateEnrollment.Cause.CHOSEN):
        return []
    old, found = rate_on(choices.book, choices.account, begun[1:], begun[0].start_date), []
    for bill in choices.account.bills.standing().filter(start_date__gte=begun[0].start_date)[:12]:
        try:
            rated, _ = price_as_billed(choices.book, bill, old)
        except Refusal:
            continue
        found.append(Hindsight(bill, rated.tariff.rate_code.name, rated.total))
    return found
