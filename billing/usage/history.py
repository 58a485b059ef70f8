"""An account's usage, cut into bars: a year by period, a period by day, a day by interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

import numpy as np

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period, instant, local_time
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, filled, with_history
from accounts.usage.readings import Ints, Readings, Series
from accounts.usage.store import account_readings, days_with_readings
from billing.bills.models import Bill
from billing.demand.ratchets import with_past_demands
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import facts_for, rate_on
from billing.rating.book import Book
from billing.rating.clock import Clock, stretches
from billing.rating.determinants import HOUR
from billing.rating.running_cost import costs_between

PERIODS_IN_A_YEAR_VIEW = 13
# 52 weeks, so that a day is set beside the same day of the week.
A_YEAR = timedelta(days=364)


@dataclass(frozen=True)
class Bar:
    start: int
    end: int
    # None where the meter has told us nothing, which is not the same as nothing used.
    delivered_wh: int | None
    received_wh: int
    on_peak_wh: int
    estimated_wh: int
    is_partial: bool
    last_year_wh: int | None = None
    cost: Decimal | None = None
    last_year_cost: Decimal | None = None

    @property
    def days(self) -> Period:
        return Period.touched_by(self.start, self.end)


class UsageHistory:
    def __init__(self, book: Book, account: ServiceAccount, today: date) -> None:
        self.book, self.account, self.today = book, account, today
        self.days = days_with_readings(account)
        # Why dollars could not be worked out, once that has been tried.
        self.unpriced = ""

    @cached_property
    def bills(self) -> list[Bill]:
        return list(self.account.bills.standing().defer("stored_lines"))

    @cached_property
    def enrollments(self) -> list[RateEnrollment]:
        return list(self.account.enrollments.all())

    def bill_for(self, period: Period) -> Bill | None:
        return next((bill for bill in self.bills if bill.start_date == period.start), None)

    def period_of(self, day: date) -> Period | None:
        """As it was billed, since the account's cycle may have changed since."""
        period = self.account.period_of(day)
        for bill in self.bills:
            if day in bill.period:
                return bill.period
            if period and bill.period.overlap(period):
                before = bill.end_date <= day
                period = Period(bill.end_date, period.end) if before else Period(period.start, bill.start_date)
        return period

    def year_to(self, day: date) -> list[Period]:
        periods: list[Period] = []
        while len(periods) < PERIODS_IN_A_YEAR_VIEW and (period := self.period_of(day)):
            if self.days and period.end <= self.days.start:
                break
            periods.insert(0, period)
            day = period.start - DAY
        return periods

    def by_period(self, periods: Sequence[Period], *, with_costs: bool) -> list[Bar]:
        readings, history = self._load(periods)
        edges = [instant(periods[0].start), *(instant(period.end) for period in periods)]
        bars = self._bars(readings, history, periods, edges)
        if not with_costs:
            return bars
        totals = {bill.month: bill.total for bill in self.bills}
        costed = []
        for bar, period in zip(bars, periods, strict=True):
            bill = self.bill_for(period)
            cost = bill.total if bill else self._costed([bar], readings, period)[0].cost
            costed.append(replace(bar, cost=cost, last_year_cost=totals.get(period.billing_month.plus(-12))))
        return costed

    def by_day(self, period: Period, *, with_costs: bool) -> tuple[list[Bar], Series]:
        """Also gives the period's readings, for the heat map."""
        readings, history = self._load([period])
        bars = self._bars(readings, history, [period], [*map(instant, period), instant(period.end)])
        return self._costed(bars, readings, period) if with_costs else bars, readings.delivered

    def by_interval(self, day: date, period: Period, *, with_costs: bool) -> list[Bar]:
        readings, history = self._load([period])
        opens, closes = Period(day, day + DAY).instants
        own = readings.delivered.between(opens, closes)
        edges = np.union1d([opens, closes], np.concatenate((own.start, own.end)).clip(opens, closes)).tolist()
        bars = self._bars(readings, history, [period], edges)
        return self._costed(bars, readings, period) if with_costs else bars

    def _load(self, periods: Sequence[Period]) -> tuple[Readings, Series]:
        """Billed periods are filled in just as their bills were."""
        history = account_readings(self.account, with_history(periods[0].hull(periods[-1])))
        parts = [
            filled(history.delivered, period) if self.bill_for(period) else history.delivered.between(*period.instants)
            for period in periods
        ]
        return Readings(Series.join(parts), history.received), history.delivered

    def _bars(self, readings: Readings, history: Series, periods: Sequence[Period], cuts: list[int]) -> list[Bar]:
        edges, used = np.array(cuts), readings.delivered

        def per_bar(series: Series, values: Ints, at: Ints = edges) -> list[int]:
            sums: list[int] = np.diff(replace(series, wh=values).running_wh(at)).tolist()
            return sums

        # Dividing a reading between bars is a guess too.
        divided = edges.searchsorted(used.start, side="right") < edges.searchsorted(used.end)
        # A bar still in progress is set beside the same part of last year's.
        read_to = int(history.end[-1]) if len(history) else cuts[-1]
        a_year_before = np.array([int((local_time(min(cut, read_to)) - A_YEAR).timestamp()) for cut in cuts])
        columns = zip(
            pairwise(cuts),
            per_bar(used, used.seconds),
            per_bar(used, used.wh),
            per_bar(readings.received, readings.received.wh),
            per_bar(used, used.wh * self._on_peak(used, periods)),
            per_bar(used, used.wh * (used.estimated | divided)),
            per_bar(history, history.seconds, a_year_before),
            per_bar(history, history.wh, a_year_before),
            strict=True,
        )
        return [
            Bar(
                start=start,
                end=end,
                delivered_wh=wh if seconds else None,
                received_wh=received,
                on_peak_wh=on_peak,
                estimated_wh=estimated,
                is_partial=0 < seconds < end - start,
                last_year_wh=old_wh
                if old_seconds and old_seconds >= (min(end, read_to) - start) * (1 - LARGEST_PATCH)
                else None,
            )
            for (start, end), seconds, wh, received, on_peak, estimated, old_seconds, old_wh in columns
        ]

    def _on_peak(self, used: Series, periods: Sequence[Period]) -> Ints:
        marks = np.zeros(len(used), np.int64)
        for period in periods:
            if clock := self._peak_clock(period):
                own = slice(*used.start.searchsorted(period.instants))
                marks[own] = stretches(clock, period).period_at(used.start[own]) == clock.names.index("on_peak")
        return marks * (used.seconds <= HOUR)

    def _peak_clock(self, period: Period) -> Clock | None:
        """The account's own on-peak hours or, on a rate with none, those it would have if it switched."""
        now = Month.of(self.today)
        try:
            own = self.book.tariff(self._rate_code(period), period.billing_month, prices=now)
        except Refusal:
            return None
        others = (
            self.book.tariff(rate_code.code, period.billing_month, prices=now)
            for rate, rate_code in self.book.rate_codes(now)
            if rate.group == own.rate.group and rate_code.rider_class == own.rate_code.rider_class
            if not rate_code.uses
        )
        clock = own.clock or next((tariff.clock for tariff in others if tariff.clock), None)
        return clock if clock and "on_peak" in clock.names else None

    def _rate_code(self, period: Period) -> str:
        bill = self.bill_for(period)
        return bill.rate_code if bill else rate_on(self.book, self.account, self.enrollments, period.start)

    def _costed(self, bars: list[Bar], readings: Readings, period: Period) -> list[Bar]:
        own = readings.delivered.between(*period.instants)
        if not len(own):
            return bars
        bill = self.bill_for(period)
        facts = bill.facts if bill else facts_for(self.account, period)
        # Fixed charges accrue only as far as the readings go.
        instants = [min(edge, int(own.end[-1])) for edge in (bars[0].start, *(bar.end for bar in bars))]
        try:
            tariff = self.book.tariff(self._rate_code(period), period.billing_month, facts.jurisdiction)
            facts = facts if bill else with_past_demands(self.account, tariff, period, facts)
            costs = costs_between(tariff, readings, period, facts, instants)
        except Refusal as refusal:
            self.unpriced = refusal.message
            return bars
        return [
            bar if bar.delivered_wh is None else replace(bar, cost=cost) for bar, cost in zip(bars, costs, strict=True)
        ]
