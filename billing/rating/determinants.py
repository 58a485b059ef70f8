"""The first step of rating: reduce a period's readings to a few figures."""

from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from accounts.periods import Period, instant
from accounts.refusals import Refusal
from accounts.usage.readings import Ints, Series, kwh
from billing.rating.clock import Clock, stretches

HOUR = 3600
HALF_HOUR = 1800
ALL_HOURS = "off_peak"


class Peak(NamedTuple):
    kw: Decimal
    # When its half-hour began.
    at: int


class Demands(NamedTuple):
    month: Peak
    # None if the period has no on-peak hours.
    on_peak: Peak | None
    # The peak of each day, which only standby service goes by.
    daily_kw: tuple[Decimal, ...]
    is_estimated: bool

    def times(self, factor: Decimal) -> "Demands":
        month, on_peak = (peak and Peak(peak.kw * factor, peak.at) for peak in (self.month, self.on_peak))
        assert month
        return Demands(month, on_peak, tuple(kw * factor for kw in self.daily_kw), self.is_estimated)


class Determinants(NamedTuple):
    # By time-of-day period. On a rate with none, every hour is off-peak.
    delivered: dict[str, int]
    received: dict[str, int]
    demands: Demands | None = None

    @property
    def delivered_wh(self) -> int:
        return sum(self.delivered.values())

    @property
    def received_wh(self) -> int:
        return sum(self.received.values())

    @property
    def surplus(self) -> dict[str, int]:
        return {name: wh - self.delivered[name] for name, wh in self.received.items() if wh > self.delivered[name]}

    def netted(self) -> Self:
        return self._replace(delivered={name: max(wh - self.received[name], 0) for name, wh in self.delivered.items()})

    def times(self, factor: Decimal) -> "Determinants":
        """Allow for a transformer's losses. `factor` is the one for deliveries."""
        delivered = {name: whole(wh * factor) for name, wh in self.delivered.items()}
        received = {name: whole(wh * export_factor(factor)) for name, wh in self.received.items()}
        return Determinants(delivered, received, self.demands and self.demands.times(factor))

    def to_json(self) -> dict[str, Any]:
        peaks = {"peak": self.demands.month, "on_peak": self.demands.on_peak} if self.demands else {}
        return {"delivered_wh": self.delivered, "received_wh": self.received} | {
            name: {"kw": str(peak.kw), "at": peak.at} for name, peak in peaks.items() if peak
        }


def export_factor(metering_factor: Decimal) -> Decimal:
    """Exports cross the transformer the other way, so a share that is added to deliveries comes off them."""
    return 2 - metering_factor


def whole(figure: Decimal) -> int:
    return int(figure.to_integral_value(ROUND_HALF_UP))


def is_coarse(series: Series) -> bool:
    return series.longest_seconds > HOUR


def _require_hourly(series: Series, period: Period, goes_by: str) -> None:
    if is_coarse(series):
        raise Refusal(
            "readings_too_coarse",
            f"A rate that goes by {goes_by} needs a reading at least every hour, "
            f"and some of those for {period} are longer.",
        )


def by_time_of_day(series: Series, period: Period, clock: Clock | None) -> dict[str, int]:
    """`series` holds this period's readings and no others."""
    if clock is None:
        return {ALL_HOURS: series.total_wh}
    if not len(series):
        return dict.fromkeys(clock.names, 0)
    _require_hourly(series, period, "the time of day")
    if series.step:
        firsts, membership = _regular_runs(clock, period, series.start.item(0), series.step, len(series))
    else:
        firsts, membership = _runs(clock, period, series.start)
    return dict(zip(clock.names, membership.dot(np.add.reduceat(series.wh, firsts)).tolist(), strict=True))


def _runs(clock: Clock, period: Period, starts: Ints) -> tuple[Ints, Ints]:
    """The first reading of each stretch that has any, and which time-of-day period each of those is in."""
    cut = stretches(clock, period)
    firsts = starts.searchsorted(cut.edges)
    has_readings = firsts[:-1] < firsts[1:]
    return firsts[:-1][has_readings], cut.membership[:, has_readings]


# The meters on a cycle nearly all read at the same instants.
@lru_cache(maxsize=4096)
def _regular_runs(clock: Clock, period: Period, opens: int, step: int, count: int) -> tuple[Ints, Ints]:
    return _runs(clock, period, opens + step * np.arange(count))


def half_hour_watts(series: Series, period: Period) -> tuple[Ints, Ints]:
    """When each half-hour on the clock starts, and its average. An hourly reading gives both halves its own."""
    opens, closes = period.instants
    edges = np.arange(opens, closes + 1, HALF_HOUR)
    if series.step == 900 and len(series) * 900 == closes - opens and series.start[0] == opens:
        return edges[:-1], (series.wh[::2] + series.wh[1::2]) * 2
    return edges[:-1], np.diff(replace(series, wh=series.wh * 2).running_wh(edges))


def demands_in(
    series: Series, period: Period, clock: Clock | None, *, all_on_peak: bool = False, daily: bool = False
) -> Demands:
    _require_hourly(series, period, "demand")
    starts, watts = half_hour_watts(series, period)

    def peak_at(index: int) -> Peak:
        return Peak(kwh(watts.item(index)), starts.item(index))

    month = peak_at(int(watts.argmax()))
    on_peak = month if all_on_peak else None
    if clock and "on_peak" in clock.names:
        among = _on_peak_half_hours(clock, period)
        on_peak = peak_at(among.item(watts[among].argmax())) if len(among) else None
    days = np.maximum.reduceat(watts, starts.searchsorted([instant(day) for day in period])).tolist() if daily else ()
    return Demands(month, on_peak, tuple(map(kwh, days)), is_estimated=series.longest_seconds > HALF_HOUR)


@lru_cache(maxsize=4096)
def _on_peak_half_hours(clock: Clock, period: Period) -> Ints:
    periods = stretches(clock, period).period_at(np.arange(*period.instants, HALF_HOUR))
    return np.flatnonzero(periods == clock.names.index("on_peak"))
