"""Adding a rate's Best Bill credit to the last bill of an account's first year on it."""

from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import Month
from accounts.usage.estimation import filled, with_history
from accounts.usage.readings import Readings, Series
from accounts.usage.store import account_readings
from accounts.usage.time_off import noting_time_off
from billing.enrollment.rates import default_rate
from billing.rating.best_bill import GUARANTEED_BILLS, best_bill_lines
from billing.rating.pricing import Rated
from billing.tariffs.library import current_book


def with_best_bill(account: ServiceAccount, rated: Rated) -> Rated:
    if not rated.tariff.rate.best_bill_against:
        return rated
    before = account.bills.standing().filter(end_date__lte=rated.period.start).order_by("start_date")
    code = rated.tariff.rate_code.code
    earlier = list(before.filter(rate_code=code))
    if len(earlier) != GUARANTEED_BILLS - 1 or _subscribed_before(account, code, earlier[0].start_date):
        return rated
    billed_with = {bill.period: bill.facts for bill in earlier} | {rated.period: rated.facts}
    year = list(billed_with)
    paid = rated.total + sum(bill.total for bill in earlier)
    previous = before.exclude(rate_code=code).values_list("rate_code", flat=True).last()
    days = year[0].hull(year[-1])
    read = noting_time_off(account, account_readings(account, with_history(days)), days)
    readings = Readings(Series.join([filled(read.delivered, period, read.time_off) for period in year]))
    facts = rated.facts.but(previous_rate=previous)
    credit = best_bill_lines(rated.tariff, readings, year, paid, facts, billed_with=billed_with)
    return rated._replace(lines=rated.lines + credit)


def _subscribed_before(account: ServiceAccount, code: str, first_billed_date: date) -> bool:
    """An account from another system may have spent its first year on the rate there."""
    if account.move_in_date >= first_billed_date:
        return False
    earlier = account.enrollments.filter(start_date__lt=first_billed_date)
    if earlier.exists():
        return earlier.filter(rate_code=code).exists()
    return default_rate(current_book(), account, Month.of(first_billed_date)) == code
