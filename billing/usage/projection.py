"""The period in progress: what it has cost so far, and what its bill is likely to be."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from accounts.periods import Period, local_time
from accounts.refusals import Refusal
from accounts.usage.store import account_readings
from billing.bills.ratchets import with_past_demands
from billing.enrollment.rates import facts_for, rate_on
from billing.rating.charges import Blocks
from billing.rating.pricing import Rated, size_of
from billing.rating.running_cost import costs_between
from billing.usage.forecast import forecast
from billing.usage.history import UsageHistory

RECENT = timedelta(weeks=3)


@dataclass(frozen=True)
class NextBlock:
    left_wh: int
    price_now: Decimal
    price_then: Decimal


@dataclass(frozen=True)
class Projection:
    period: Period
    days_read: int
    used_wh: int
    cost_so_far: Decimal
    projected_wh: int
    projected_total: Decimal
    low_total: Decimal
    high_total: Decimal
    next_block: NextBlock | None


def project(history: UsageHistory) -> Projection | None:
    book, account = history.book, history.account
    if not (period := history.period_of(history.today)):
        return None
    recent = account_readings(account, Period(period.start - RECENT, period.end))
    if not len(recent.delivered):
        return None
    opens, _ = period.instants
    read_to, facts = max(int(recent.delivered.end[-1]), opens), facts_for(account, period)
    try:
        code = rate_on(book, account, history.enrollments, period.start)
        tariff = book.tariff(code, period.billing_month, facts.jurisdiction)
        readings, likely, low, high = forecast(
            tariff, recent, period, with_past_demands(account, tariff, period, facts)
        )
    except Refusal:
        return None
    used_wh = readings.delivered.between(opens, read_to).total_wh
    return Projection(
        period=period,
        days_read=(local_time(read_to).date() - period.start).days,
        used_wh=used_wh,
        cost_so_far=costs_between(tariff, readings, period, likely.facts, [opens, read_to])[0],
        projected_wh=readings.delivered.total_wh,
        projected_total=likely.total,
        low_total=low,
        high_total=high,
        next_block=_next_block(likely, used_wh),
    )


def _next_block(rated: Rated, used_wh: int) -> NextBlock | None:
    """Only for blocks of a fixed size that fill with use alone."""
    charge = next((each for each in rated.tariff.charges if isinstance(each, Blocks)), None)
    if not charge or charge.per_kw or rated.tariff.rate_code.net_billing:
        return None
    left, size = -used_wh, size_of(rated.tariff, rated.period, rated.facts)
    for block, following in zip(charge.blocks, charge.blocks[1:], strict=False):
        if (left := left + size.block_wh(block.kwh or 0)) > 0:
            return NextBlock(left, block.price, following.price)
    return None
