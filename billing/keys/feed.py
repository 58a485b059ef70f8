"""What a usage key reads: each interval with its cost, and the prices to come."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _

from accounts.periods import DAY, Period, instant, local_time
from accounts.refusals import Refusal
from accounts.usage.store import account_readings
from billing.keys.marginal import NextKwh, next_kwh
from billing.rating.clock import stretches
from billing.rating.determinants import ALL_HOURS, HOUR
from billing.rating.pricing import Rated, price
from billing.usage.history import Bar, UsageHistory

HOURS_AHEAD = 24
ANY_HOUR = "any_hour"
_EXPORTS_AHEAD = timedelta(days=7)


class Span(NamedTuple):
    days: Period
    intervals: list[Bar]
    unpriced: str

    @property
    def delivered_wh(self) -> int:
        return sum(each.delivered_wh or 0 for each in self.intervals)

    @property
    def received_wh(self) -> int:
        return sum(each.received_wh for each in self.intervals)

    @property
    def cost(self) -> Decimal | None:
        costs = [each.cost for each in self.intervals if each.cost is not None]
        return sum(costs, Decimal()) if costs and not self.unpriced else None


class PricedStretch(NamedTuple):
    start: int
    end: int
    rate_code: str
    time_of_day: str
    next_kwh: NextKwh
    has_demand_charge: bool


class Feed(UsageHistory):
    """It prices through the Usage chart's own steps, so the two cannot disagree."""

    def latest_day(self) -> Period:
        """Exports can come in a file of their own, ahead of that day's use."""
        if self.days is None:
            return Period(self.today, self.today + DAY)
        day = self.days.last_day
        delivered = account_readings(self.account, Period(day - _EXPORTS_AHEAD, day + DAY)).delivered
        if len(delivered):
            day = min(day, local_time(int(delivered.end[-1]) - 1).date())
        return Period(day, day + DAY)

    def span(self, days: Period) -> Span:
        if self.days is None:
            return Span(days, intervals=[], unpriced="")
        intervals: list[Bar] = []
        for period, own in self._by_billing_period(days):
            intervals += self._intervals(own, period)
        return Span(days, intervals, self.unpriced)

    def prices_from(self, now: datetime) -> list[PricedStretch]:
        """From the start of this hour, so that the answer stays the same throughout it."""
        opens = int(now.timestamp()) // HOUR * HOUR
        closes = opens + (HOURS_AHEAD + 1) * HOUR
        if local_time(opens).date() not in self.account.service:
            raise Refusal("no_service", _("This account has no service today, so it has no price."))
        found: list[PricedStretch] = []
        for period, _days in self._by_billing_period(Period.touched_by(opens, closes)):
            found += _priced_stretches(self._bill_so_far(period), opens, closes)
        return found

    def _by_billing_period(self, days: Period) -> Iterator[tuple[Period, Period]]:
        """Each billing period with its share of these days. Days outside the account's service are in none."""
        day = max(days.start, self.account.service.start)
        while day < days.end and (period := self.period_of(day)):
            yield period, Period(day, min(period.end, days.end))
            day = period.end

    def _intervals(self, days: Period, period: Period) -> list[Bar]:
        readings, history = self._load([period])
        opens, closes = days.instants
        own = readings.delivered.between(opens, closes)
        exports = readings.received.between(opens, closes)
        alone = exports[own.running_seconds(exports.end) == own.running_seconds(exports.start)]
        midnights = [*map(instant, days), closes]
        read_at = np.concatenate((own.start, own.end, alone.start, alone.end))
        edges = np.union1d(midnights, read_at.clip(opens, closes)).tolist()
        bars = self._costed(self._bars(readings, history, [period], edges), readings, period)
        return [bar for bar in bars if bar.delivered_wh is not None or bar.received_wh]

    def _bill_so_far(self, period: Period) -> Rated:
        opens, closes = period.instants
        readings, _history = self._load([period])
        own = readings.between(opens, closes)
        read_to = int(own.delivered.end[-1]) if len(own.delivered) else opens
        tariff, facts, own = self._as_billed(own, period, read_to)
        if tariff.rate_code.unmetered or tariff.supplemental(facts):
            raise Refusal("no_kwh_price", _("This account's rate has no single price for a kWh."))
        return price(tariff, own, period, facts)


def _priced_stretches(so_far: Rated, opens: int, closes: int) -> Iterator[PricedStretch]:
    clock = so_far.tariff.clock
    edges = list(so_far.period.instants)
    names = [ALL_HOURS]
    if clock:
        cut = stretches(clock, so_far.period)
        edges = cut.edges.tolist()
        names = [clock.names[index] for index in cut.periods.tolist()]
    for (start, end), hours in zip(pairwise(edges), names, strict=True):
        if start < closes and opens < end:
            yield PricedStretch(
                start=max(start, opens),
                end=min(end, closes),
                rate_code=so_far.tariff.rate_code.code,
                time_of_day=hours if clock else ANY_HOUR,
                next_kwh=next_kwh(so_far, hours),
                has_demand_charge=bool(so_far.tariff.needs_demand or so_far.facts.contract_per_kw),
            )
