"""The period in progress: what it has cost so far, and what its bill is likely to be."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from accounts.periods import Period, local_time
from accounts.refusals import Refusal
from accounts.usage.estimation import filled
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings
from billing.demand.ratchets import with_past_demands
from billing.enrollment.rates import facts_for, rate_on
from billing.rating.pricing import price
from billing.rating.running_cost import costs_between
from billing.usage.history import UsageHistory

RECENT = timedelta(weeks=3)


@dataclass(frozen=True)
class Projection:
    period: Period
    days_read: int
    used_wh: int
    cost_so_far: Decimal
    projected_wh: int
    projected_total: Decimal


def project(history: UsageHistory) -> Projection | None:
    """The days to come are taken to be like the latest days of their kind."""
    book, account = history.book, history.account
    if not (period := history.period_of(history.today)):
        return None
    recent, sent = account_readings(account, Period(period.start - RECENT, period.end)).directions
    if not len(recent):
        return None
    opens, _ = period.instants
    read_to = max(int(recent.end[-1]), opens)
    whole, facts = filled(recent, period), facts_for(account, period)
    readings = Readings(whole, filled(sent, period) if len(sent) else sent)
    try:
        code = rate_on(book, account, history.enrollments, period.start)
        tariff = book.tariff(code, period.billing_month, facts.jurisdiction)
        rated = price(tariff, readings, period, with_past_demands(account, tariff, period, facts))
    except Refusal:
        return None
    return Projection(
        period=period,
        days_read=(local_time(read_to).date() - period.start).days,
        used_wh=whole.between(opens, read_to).total_wh,
        cost_so_far=costs_between(tariff, readings, period, rated.facts, [opens, read_to])[0],
        projected_wh=whole.total_wh,
        projected_total=rated.total,
    )
