"""The kinds of charge that go by kilowatts."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from math import ceil
from typing import Literal, NamedTuple

from pydantic import Field

from accounts.periods import Month, hour_name, local_time
from accounts.quantities import in_kw, in_percent
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.rating.basis import BaseCharge, Basis, by_the_day
from billing.rating.clock import CalendarMonth, Clock, HolidayName, Hours, is_within
from billing.rating.determinants import Peak
from billing.rating.documents import Document, Price, Text
from billing.rating.facts import Facts
from billing.rating.lines import Line, priced, total

RATCHET_BILLS = 11


class PeakHours(Document):
    """When demand is on-peak. With no hours, that is all through the season."""

    season: str | None = None
    hours: Hours | None = None
    weekdays_only: bool = False
    calendar_months: tuple[CalendarMonth, ...] = ()
    holidays: tuple[HolidayName, ...] = ()
    holidays_as_observed: bool = False

    @cached_property
    def clock(self) -> Clock | None:
        if not self.hours:
            return None
        weekday = tuple(int(is_within(hour, self.hours)) for hour in range(24))
        return Clock(
            names=("off_peak", "on_peak"),
            weekday=weekday,
            weekend=(0,) * 24 if self.weekdays_only else weekday,
            holidays=self.holidays,
            holidays_as_observed=self.holidays_as_observed,
            calendar_months=self.calendar_months,
        )


class Share(Document):
    of: Literal["month", "on_peak", "past_on_peak", "past_off_peak"]
    percent: Decimal = Field(default=Decimal(100), gt=0, le=100)


class BilledDemand(NamedTuple):
    kw: Decimal
    why: str
    # The earlier billing month whose peak is being paid for.
    ratchet: Month | None = None


def half_hour(at: int) -> str:
    time = local_time(at)
    return say("%(time)s on %(peak_date)s", time=hour_name(time.hour, time.minute), peak_date=time.date())


def _of_this_period(peak: Peak, percent: Decimal, name: str) -> BilledDemand:
    told = "your %(name)s of %(peak)s, in the half-hour from %(when)s"
    if percent != 100:
        told = f"%(percent)s of {told}"
    why = say(told, percent=in_percent(percent), name=name, peak=in_kw(peak.kw), when=half_hour(peak.at))
    return BilledDemand(peak.kw * percent / 100, why)


class Demand(BaseCharge):
    kind: Literal["demand"]
    label: Text
    price: Price
    greatest_of: tuple[Share, ...] = Field(default=(Share(of="month"),), min_length=1)
    # Of the month's peak, in place of the others, while no on-peak demand has been seen.
    percent_until_established: Decimal | None = Field(default=None, gt=0, le=100)

    @property
    def needs_demand(self) -> bool:
        return True

    @property
    def has_ratchet(self) -> bool:
        return any(share.of.startswith("past") for share in self.greatest_of)

    def billed(self, basis: Basis) -> BilledDemand:
        now, past = basis.demands, basis.facts.past_demands
        if self.percent_until_established and not now.on_peak and all(each.on_peak_kw is None for each in past):
            kw, why, _ = _of_this_period(now.month, self.percent_until_established, "peak")
            return BilledDemand(kw, say("%(why)s, as you have had no on-peak demand yet", why=why))
        found = [billed for share in self.greatest_of for billed in self._candidates(share, basis)]
        return max(found, key=lambda billed: billed.kw, default=BilledDemand(Decimal(0), "nothing in this period"))

    def _candidates(self, share: Share, basis: Basis) -> Iterator[BilledDemand]:
        if share.of == "month":
            yield _of_this_period(basis.demands.month, share.percent, "peak")
        elif share.of == "on_peak":
            if peak := basis.demands.on_peak:
                yield _of_this_period(peak, share.percent, "on-peak demand")
        else:
            # Of two equal peaks the later counts, as it lasts longer.
            peaks = [
                (past.kw if past.on_peak_kw is None else past.on_peak_kw, past.month)
                for past in basis.facts.past_demands
                if (past.on_peak_kw is not None) == (share.of == "past_on_peak")
            ]
            if peaks:
                kw, month = max(peaks)
                why = say(
                    "%(percent)s of the %(peak)s of your %(month)s bill, which counts through your %(last_month)s bill",
                    percent=in_percent(share.percent),
                    peak=in_kw(kw),
                    month=month.name,
                    last_month=month.plus(RATCHET_BILLS).name,
                )
                yield BilledDemand(kw * share.percent / 100, why, month)

    def lines(self, basis: Basis) -> list[Line]:
        return [priced("demand", self.label, self.billed(basis).kw, "kW", self.price, self.sheet)]


class StandbyPrices(Document):
    daily: Price
    minimum: Price


def standby_contract_kw(facts: Facts, peak_kw: Decimal) -> int:
    """Sheet 54-3: with no supplemental service, a higher demand raises the contract, up to the generator's rating."""
    if facts.standby_kw is None or facts.generator_kw is None:
        raise Refusal("unknown_fact", "Standby service needs the contract's standby_kw and the generator_kw rating.")
    if facts.standby_kw > facts.generator_kw:
        raise Refusal("bad_fact", "The standby contract cannot be for more than the generator's rating.")
    if facts.supplemental_rate:
        return facts.standby_kw
    return max(facts.standby_kw, facts.raised_standby_kw, min(ceil(peak_kw), int(facts.generator_kw)))


class Standby(BaseCharge):
    """The greater of a charge on each day's peak and a minimum on the contract."""

    kind: Literal["standby"]
    on_peak_months: tuple[CalendarMonth, ...]
    on_peak: StandbyPrices
    off_peak: StandbyPrices

    @property
    def needs_demand(self) -> bool:
        return True

    def lines(self, basis: Basis) -> list[Line]:
        contract_kw, daily, minimum = standby_contract_kw(basis.facts, basis.demands.month.kw), [], []
        for name, prices, is_on_peak in (("on-peak", self.on_peak, True), ("off-peak", self.off_peak, False)):
            days = zip(basis.period, basis.demands.daily_kw, strict=True)
            if peaks := [kw for day, kw in days if (day.month in self.on_peak_months) == is_on_peak]:
                label = f"Standby, {name} daily peaks"
                daily.append(priced("standby", label, sum(peaks, Decimal(0)), "kW", prices.daily, self.sheet))
                label, share = f"Standby, {name} minimum", (len(peaks), basis.period.days)
                minimum.append(by_the_day("standby", label, contract_kw, "kW", prices.minimum, self.sheet, *share))
        return max(daily, minimum, key=total)
