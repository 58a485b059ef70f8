"""An account's usage, cut into bars: a year by period, a period by day, a day by interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

import numpy as np

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period, instant, local_time
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, filled, gaps_in, with_history
from accounts.usage.production import produced, sold_gross
from accounts.usage.readings import NO_READINGS, Bools, Ints, Readings, Series
from accounts.usage.store import account_readings, days_with_readings
from accounts.usage.time_off import noting_time_off, time_off_of
from billing.bills.drafting import Case, days_to_judge, is_estimated_so_far, own_code, price_period
from billing.bills.past import PastBill, past_bills
from billing.bills.periods import periods_due
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollments_of, facts_for, rate_on
from billing.rating.book import Book, Tariff
from billing.rating.clock import Clock, stretches
from billing.rating.determinants import HOUR, is_coarse
from billing.rating.facts import Facts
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
    # That of its billing period, where it is one and has one.
    due_month: Month | None = None

    @property
    def days(self) -> Period:
        days = Period.touched_by(self.start, self.end)
        return Period(days.start, days.end, self.due_month)


class UsageHistory:
    def __init__(self, book: Book, account: ServiceAccount, today: date) -> None:
        self.book, self.account, self.today = book, account, today
        self.days = days_with_readings(account)
        # Why dollars could not be worked out, once that has been tried.
        self.unpriced = ""

    @cached_property
    def bills(self) -> list[PastBill]:
        """Newest first."""
        return past_bills([self.account])[self.account.pk][::-1]

    @cached_property
    def enrollments(self) -> list[RateEnrollment]:
        return enrollments_of([self.account])[self.account.pk]

    def bill_for(self, period: Period) -> PastBill | None:
        return next((bill for bill in self.bills if bill.period.start == period.start), None)

    def period_of(self, day: date) -> Period | None:
        """As it was billed, since the account's cycle may have changed since."""
        billed = [bill.period for bill in self.bills]
        if found := next((each for each in billed if each.start <= day < each.end), None):
            return found
        if self._period_after_a_dial_read and day in self._period_after_a_dial_read:
            return self._period_after_a_dial_read
        period = self.account.period_of(day)
        for each in billed:
            if period and each.end > period.start and each.start < period.end:
                period = Period(each.end, period.end) if each.end <= day else Period(period.start, each.start)
        return period

    @cached_property
    def _period_after_a_dial_read(self) -> Period | None:
        """The unbilled period, if the latest bill did not end on the read day."""
        if not self.bills or self.bills[0].period.end.day == self.account.read_day:
            return None
        return periods_due([self.account], date.max).get(self.account)

    def case_for(self, period: Period, days: Period) -> Case:
        """What pricing an unbilled period needs, with the readings of these days at least."""
        case = Case(
            account=self.account,
            period=period,
            readings=Readings(),
            facts=facts_for(self.account, period),
            enrollments=self.enrollments,
            history=[bill for bill in reversed(self.bills) if bill.period.end <= period.start],
        )
        days = days.hull(days_to_judge(self.book, case))
        case.readings = noting_time_off(self.account, account_readings(self.account, days), days)
        return case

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
        bars = [replace(bar, due_month=period.due_month) for bar, period in zip(bars, periods, strict=True)]
        if not with_costs:
            return bars
        totals = {bill.period.billing_month: bill.total for bill in self.bills}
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
        days = periods[0].hull(periods[-1])
        history = account_readings(self.account, with_history(days))
        read = history.delivered
        to_fill = [period for period in periods if self.bill_for(period) and gaps_in(read, period)]
        time_off = time_off_of(self.account) if to_fill else ()
        parts = (
            filled(read, period, time_off) if period in to_fill else read.between(*period.instants)
            for period in periods
        )
        used = Series.join(list(parts)) if to_fill or not read.step else read.between(*days.instants)
        return Readings(used, history.received), read

    def _bars(self, readings: Readings, history: Series, periods: Sequence[Period], cuts: list[int]) -> list[Bar]:
        edges, used = np.array(cuts), readings.delivered

        def per_bar(running: Callable[[Ints], Ints], at: Ints = edges) -> list[int]:
            totals = running(at).tolist()
            return [later - earlier for earlier, later in pairwise(totals)]

        def only(which: Bools) -> Series:
            return replace(used, wh=used.wh * which) if which.any() else NO_READINGS

        # Dividing a reading between bars is a guess too.
        guessed, before = used.estimated.copy(), used.start.searchsorted(edges)
        guessed[[at - 1 for at, edge in zip(before, cuts, strict=True) if at and used.end[at - 1] > edge]] = True
        # A bar still in progress is set beside the same part of last year's.
        read_to = int(history.end[-1]) if len(history) else cuts[-1]
        a_year_before = np.array([int((local_time(min(cut, read_to)) - A_YEAR).timestamp()) for cut in cuts])
        columns = zip(
            pairwise(cuts),
            per_bar(used.running_seconds),
            per_bar(used.running_wh),
            per_bar(readings.received.running_wh),
            per_bar(only(self._on_peak(used, periods)).running_wh),
            per_bar(only(guessed).running_wh),
            per_bar(history.running_seconds, a_year_before),
            per_bar(history.running_wh, a_year_before),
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

    def _on_peak(self, used: Series, periods: Sequence[Period]) -> Bools:
        marks = np.zeros(len(used), np.bool_)
        for period in periods:
            if clock := self._peak_clock(period):
                own = slice(*used.start.searchsorted(period.instants))
                marks[own] = stretches(clock, period).period_at(used.start[own]) == clock.names.index("on_peak")
        return marks & (used.seconds <= HOUR) if is_coarse(used) else marks

    def _peak_clock(self, period: Period) -> Clock | None:
        try:
            return self.book.tariff(
                self._rate_code(period), period.billing_month, prices=Month.of(self.today)
            ).peak_clock
        except Refusal:
            return None

    def _rate_code(self, period: Period) -> str:
        bill = self.bill_for(period)
        return (
            bill.rate_code
            if bill
            else rate_on(self.book, self.account, self.enrollments, self.account.terms_date(period))
        )

    def _costed(self, bars: list[Bar], readings: Readings, period: Period) -> list[Bar]:
        own = readings.between(*period.instants)
        if not len(own.delivered):
            return bars
        read_to = int(own.delivered.end[-1])
        # Fixed charges accrue only as far as the readings go.
        instants = [min(edge, read_to) for edge in (bars[0].start, *(bar.end for bar in bars))]
        try:
            tariff, facts, own = self._as_billed(own, period, read_to)
            costs = costs_between(tariff, own, period, facts, instants)
        except Refusal as refusal:
            self.unpriced = refusal.message
            return bars
        return [
            bar if bar.delivered_wh is None else replace(bar, cost=cost) for bar, cost in zip(bars, costs, strict=True)
        ]

    def _as_billed(self, own: Readings, period: Period, read_to: int) -> tuple[Tariff, Facts, Readings]:
        """What the period's bill was priced with, or would be if nothing more were used."""
        bill = self.bill_for(period)
        if bill:
            issued = self.account.bills.only("account", "working").get(pk=bill.pk)
            facts = issued.facts
            tariff = self.book.at_edition(issued.edition).tariff(
                bill.rate_code, period.billing_month, facts.jurisdiction
            )
            return tariff, facts, self._as_sold(own, period, facts)
        case = self.case_for(period, days=period)
        own = self._as_sold(own, period, case.facts)
        may_move = not is_estimated_so_far(case, until=read_to)
        rated, _ = price_period(self.book, case, own, own_code(self.book, case), may_move=may_move)
        return rated.tariff, rated.facts, own

    def _as_sold(self, own: Readings, period: Period, facts: Facts) -> Readings:
        return sold_gross(own, produced(self.account, period)) if facts.sells_gross else own
