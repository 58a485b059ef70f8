"""Adding a rate's Best Bill credit to the last bill of an account's first year on it."""

from accounts.customers.models import ServiceAccount
from accounts.usage.estimation import filled, with_history
from accounts.usage.readings import Readings, Series
from accounts.usage.store import account_readings
from accounts.usage.time_off import noting_time_off
from billing.rating.best_bill import GUARANTEED_BILLS, best_bill_lines
from billing.rating.pricing import Rated


def with_best_bill(account: ServiceAccount, rated: Rated) -> Rated:
    if not rated.tariff.rate.best_bill_against:
        return rated
    code, before = rated.tariff.rate_code.code, account.bills.standing().filter(end_date__lte=rated.period.start)
    year = list(before.filter(rate_code=code).order_by("start_date"))
    if len(year) != GUARANTEED_BILLS - 1:
        return rated
    periods, paid = [*(bill.period for bill in year), rated.period], rated.total + sum(bill.total for bill in year)
    previous = before.exclude(rate_code=code).values_list("rate_code", flat=True).first()
    days = periods[0].hull(periods[-1])
    read = noting_time_off(account, account_readings(account, with_history(days)), days)
    readings = Readings(Series.join([filled(read.delivered, period, read.time_off) for period in periods]))
    credit = best_bill_lines(rated.tariff, readings, periods, paid, rated.facts.but(previous_rate=previous))
    return rated._replace(lines=rated.lines + credit)
