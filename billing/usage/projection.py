"""The period in progress: what it has cost so far, and what its bill is likely to be."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from accounts.periods import Period, local_time
from accounts.refusals import Refusal
from accounts.usage.production import produced, sold_gross
from accounts.usage.readings import Readings
from billing.bills.drafting import Case, is_estimated_so_far, own_code, price_period
from billing.bills.exceptions import held_since
from billing.rating.book import Book
from billing.rating.charges import Blocks
from billing.rating.pricing import Rated, size_of
from billing.rating.running_cost import costs_between
from billing.usage.forecast import Forecast, carried_on, priced_with_range, whole_period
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
    period = history.period_of(history.today)
    if period is None:
        return None
    recent_days = Period(period.start - RECENT, period.end)
    case = history.case_for(period, recent_days)
    recent = case.readings.between(*recent_days.instants)
    if not len(recent.delivered):
        return None
    opens, _ = period.instants
    read_to = max(int(recent.delivered.end[-1]), opens)
    try:
        readings, likely, low, high = _forecast(history.book, case, recent, read_to)
    except Refusal:
        return None
    # Only a large one is worth the query. It would rest on the very readings that staff have yet to believe.
    is_large = abs(likely.total) > history.book.terms(period.billing_month).hold_high_use_over
    if is_large and held_since(history.account):
        return None
    used_wh = readings.delivered.between(opens, read_to).total_wh
    return Projection(
        period=period,
        days_read=(local_time(read_to).date() - period.start).days,
        used_wh=used_wh,
        cost_so_far=costs_between(likely.tariff, readings, period, likely.facts, [opens, read_to])[0],
        projected_wh=readings.delivered.total_wh,
        projected_total=likely.total,
        low_total=low,
        high_total=high,
        next_block=_next_block(likely, used_wh),
    )


def _forecast(book: Book, case: Case, recent: Readings, read_to: int) -> Forecast:
    period = case.period
    whole = whole_period(recent, period)
    if case.facts.sells_gross:
        output = produced(case.account, Period(period.start - RECENT, period.end))
        if not len(output):
            raise Refusal("no_production", "A gross sale needs the production meter's readings.")
        whole = sold_gross(whole, carried_on(output, period, since=0, time_off=recent.time_off))
    code = own_code(book, case)
    may_move = not is_estimated_so_far(case, until=read_to)

    def price_of(readings: Readings) -> Rated:
        rated, _ = price_period(book, case, readings, code, may_move=may_move)
        return rated

    return priced_with_range(whole, read_to, price_of)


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
