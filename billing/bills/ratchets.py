"""The earlier peaks that a demand ratchet looks back on."""

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Period
from accounts.remembering import remembered
from accounts.usage.store import account_readings
from billing.bills.past import past_bills
from billing.rating.book import Tariff
from billing.rating.demand import RATCHET_BILLS
from billing.rating.facts import Facts
from billing.rating.measuring import PastDemands, ratcheted


def with_past_demands(account: ServiceAccount, tariff: Tariff, period: Period, facts: Facts) -> Facts:
    """From the readings now on file, so that a corrected peak corrects every bill that it held up."""
    looks_back = ratcheted(tariff, facts)
    if not looks_back:
        return facts
    periods = _periods_before(account, period)
    if not periods:
        return facts.but(past_demands=())
    delivered = account_readings(account, periods[0].hull(periods[-1])).delivered
    return facts.but(past_demands=PastDemands(delivered).of(looks_back, periods))


@remembered
def _periods_before(account: ServiceAccount, period: Period) -> list[Period]:
    billed = (bill.period for bill in past_bills([account])[account.pk])
    periods = [each for each in billed if each.end <= period.start][-RATCHET_BILLS:]

    # Periods that are not billed yet count too.
    day = periods[-1].end if periods else period.start
    while day < period.start and (unbilled := account.period_of(day)):
        periods.append(Period(day, min(unbilled.end, period.start)))
        day = periods[-1].end

    # So do those that another system billed.
    day = periods[0].start if periods else period.start
    while len(periods) < RATCHET_BILLS and (before := account.period_of(day - DAY)):
        periods.insert(0, Period(before.start, day))
        day = before.start
    return periods
