"""What an account's bills come to in an ordinary month, for when it has too few to tell."""

from datetime import date
from decimal import Decimal

import numpy as np

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period, add_months, whole_periods
from accounts.refusals import Refusal
from accounts.remembering import only_reading, remembered
from accounts.usage.readings import NO_READINGS, Readings, Series
from accounts.usage.store import account_readings, days_with_readings
from billing.bills.exceptions import held_since
from billing.bills.past import PastBill, past_bills
from billing.comparisons.past_use import past_use
from billing.enrollment.rates import enrollments_of, facts_for, rate_on
from billing.enrollment.required_moves import required_move
from billing.quotes.quoting import Usable
from billing.rating.book import Book
from billing.rating.determinants import HALF_HOUR, is_coarse
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, cents
from billing.rating.pricing import Rated, rate_period, rate_periods
from billing.tariffs.library import current_book
from billing.tariffs.preview import even_use

BILLS_FOR_A_MEAN = 6
HALF_HOURS_IN_A_DAY = 48
# Our own round figure for an Oklahoma home, used only until an account has a bill or a month of readings.
TYPICAL_DAILY_WH = 36_000


@remembered
@only_reading()
def average_bill(account: ServiceAccount, today: date) -> Decimal:
    """From six bills or more, their mean. From fewer, a year of the account's own use, priced as its bills are."""
    bills = past_bills([account])[account.pk][-12:]
    if len(bills) < BILLS_FOR_A_MEAN:
        try:
            return estimated_bill(account, today)
        except Refusal:
            # A year that cannot be priced, such as one with no lights left up, leaves the bills to go by.
            if not bills:
                raise
    return _mean([bill.total for bill in bills])


@only_reading()
def estimated_bill(account: ServiceAccount, day: date) -> Decimal:
    """A twelfth of a year of the account's own use, going by the periods that had ended by that day."""
    bills = [bill for bill in past_bills([account])[account.pk] if bill.period.end <= day]
    return _mean([rated.total for rated in _year_ahead(account, bills[-12:], day)])


def _mean(totals: list[Decimal]) -> Decimal:
    return cents(sum(totals, ZERO) / len(totals))


def typical_year(book: Book, code: str, facts: Facts, daily_wh: int, now: Month) -> list[Rated]:
    """Twelve months of even use, at today's prices."""
    year = _months_from(now)
    return [rate_period(book, code, even_use(month, daily_wh * month.days), month, facts, now) for month in year]


def _months_from(first: Month) -> list[Period]:
    return [Period(first.plus(ahead).day(1), first.plus(ahead + 1).day(1)) for ahead in range(12)]


def _year_ahead(account: ServiceAccount, bills: list[PastBill], today: date) -> list[Rated]:
    """Twelve months at today's prices, with ratchets, net billing credit and required moves carried through."""
    book = current_book()
    now = Month.of(today)
    year = _months_from(now)
    day = max(today, account.move_in_date)
    facts = _lasting_facts(account, day)
    enrollments = enrollments_of([account])[account.pk]
    code = rate_on(book, account, enrollments, day)

    # 1. Give each month the readings of one of the account's own periods, or even use if it has none.
    own = _own_use(account, facts, bills, today)
    models = {month: _model_for(month, own.periods) for month in year} if own.periods else {}
    if models:
        readings = Readings.join([_repeated(own.readings, models[month], month) for month in year])
    else:
        days = sum(bill.period.days for bill in bills)
        daily_wh = sum(bill.delivered_wh for bill in bills) // days if bills else TYPICAL_DAILY_WH
        readings = Readings.join([even_use(month, daily_wh * month.days) for month in year])

    def measured(month: Period) -> Facts:
        return _with_avoided_costs(facts, account, models[month]) if len(readings.received) else facts

    def priced(code: str, first: int) -> list[Rated]:
        return list(
            rate_periods(book, code, readings, year[first:], facts, now, before=year[:first], measured=measured)
        )

    # 2. Price the year, and price the rest of it again from a month whose use would end the rate.
    rated = priced(code, first=0)
    usage = [(bill.period, bill.delivered_wh) for bill in bills if bill.period.billing_month < now]
    has_intervals = not is_coarse(own.readings.delivered)
    for index, month in enumerate(year):
        usage.append((month, rated[index].used_wh))
        move = required_move(book, account, code, usage, enrollments, is_whole=False, has_intervals=has_intervals)
        if move:
            return rated[:index] + priced(move.to_code, first=index)
    return rated


def _lasting_facts(account: ServiceAccount, day: date) -> Facts:
    """The account's lights, programs and contracts, without what belongs to a single bill."""
    facts = facts_for(account, Period(day, day + DAY))
    monthly = tuple(rental for rental in facts.rentals if rental.per == "month")
    return facts.but(rentals=monthly, nebo_credit=ZERO, after_tax=(), max_kvar=None, whole_fixed_charges=False)


def _own_use(account: ServiceAccount, facts: Facts, bills: list[PastBill], today: date) -> Usable:
    """The billed and the whole periods of the last 13 months. Part of a first month is too little to go by."""
    read = days_with_readings(account)
    believed_to = min(held_since(account) or today, today)
    days = read.overlap(Period(add_months(today, -13), believed_to)) if read else None
    if days is None:
        return Usable(Readings(), [], [])
    periods = [bill.period for bill in bills if bill.period.overlap(days) == bill.period]
    periods += [whole for whole in whole_periods(days, account.read_day) if not any(map(whole.overlap, periods))]
    periods.sort(key=lambda period: period.start)
    return past_use(account, account_readings(account, days), periods, facts)


def _model_for(month: Period, periods: list[Period]) -> Period:
    """The same month, where it has been read. The other months take the periods in turn."""
    same = [period for period in periods if period.billing_month.month == month.billing_month.month]
    if same:
        return max(same, key=lambda period: (period.days, period.start))
    return periods[month.billing_month.month % len(periods)]


def _repeated(readings: Readings, model: Period, month: Period) -> Readings:
    """The model's half-hours over and over until the month is full, starting on the same day of the week."""
    opens, closes = month.instants
    model_opens, model_closes = model.instants
    edges = np.arange(model_opens, model_closes + 1, HALF_HOUR)
    days_skipped = (month.start.weekday() - model.start.weekday()) % 7

    def repeat(series: Series) -> Series:
        if not len(series):
            return NO_READINGS
        # The change of clocks leaves an hour over or short, so cut to whole days to keep the time of day.
        wh = np.resize(np.diff(series.running_wh(edges)), model.days * HALF_HOURS_IN_A_DAY)
        wh = np.roll(wh, -days_skipped * HALF_HOURS_IN_A_DAY)
        return Series.regular(opens, HALF_HOUR, np.resize(wh, (closes - opens) // HALF_HOUR))

    return Readings(repeat(readings.delivered), repeat(readings.received))


def _with_avoided_costs(facts: Facts, account: ServiceAccount, model: Period) -> Facts:
    """Market prices to come are unknown, so the model's stand in. With none on file a surplus earns nothing."""
    then = facts_for(account, model)
    off_peak = then.avoided_cost_off_peak or ZERO
    return facts.but(avoided_cost_off_peak=off_peak, avoided_cost_on_peak=then.avoided_cost_on_peak or off_peak)
