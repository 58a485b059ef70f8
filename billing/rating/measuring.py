"""Which determinants a tariff needs, and how its sheets adjust them."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.usage.readings import Readings, Series
from billing.rating.basis import Size
from billing.rating.book import Tariff
from billing.rating.clock import Clock
from billing.rating.demand import RATCHET_BILLS
from billing.rating.determinants import (
    ALL_HOURS,
    HALF_HOUR,
    Determinants,
    by_time_of_day,
    demands_in,
    half_hour_watts,
    is_coarse,
)
from billing.rating.devices import device_use
from billing.rating.facts import Facts, PastDemand
from billing.rating.lines import ONE


def measure(tariff: Tariff, readings: Readings, period: Period, facts: Facts, size: Size) -> Determinants:
    """`readings` are this period's and no others."""
    rate_code, clock, delivered = tariff.rate_code, tariff.clock, readings.delivered
    if rate_code.unmetered:
        if facts.unmetered_kwh is None and not rate_code.by_fixture:
            raise Refusal("unknown_fact", "Unmetered service needs the agreed monthly use, unmetered_kwh.")
        wh = 0
        if not rate_code.by_fixture:
            wh = size.block_wh(facts.unmetered_kwh or 0) + sum(
                use.wh for use in device_use(facts.devices, period, size)
            )
        return Determinants({ALL_HOURS: wh}, {ALL_HOURS: 0})
    is_needed = tariff.needs_demand or facts.contract_per_kw or (facts.max_kvar and tariff.rate.reactive)
    is_wanted = is_needed or (tariff.minimum and tariff.minimum.per_kw and not is_coarse(delivered))
    demands = (
        demands_in(delivered, period, clock, all_on_peak=tariff.is_all_on_peak, daily=tariff.is_standby)
        if is_wanted
        else None
    )
    taken = by_time_of_day(delivered, period, clock)
    is_bought = rate_code.net_billing or facts.qf
    sent = by_time_of_day(readings.received, period, clock) if is_bought else dict.fromkeys(taken, 0)
    return Determinants(taken, sent, demands)


def metering_factor(tariff: Tariff, facts: Facts) -> Decimal:
    """For a meter on the far side of a transformer from where the utility's wires end."""
    if not (facts.metering and (adjustment := tariff.rate.metering)):
        return ONE
    if adjustment.by == "percent":
        percent = tariff.item(adjustment.schedule, "adjustment").known_price
        return 1 + (-percent if facts.metering == "high_side" else percent) / 100
    if facts.metering == "high_side" or facts.service_level != 3:
        return ONE
    load, supply = ("level_4" if facts.metering == "low_side_2kv" else "level_5"), "level_3"
    return tariff.item(adjustment.schedule, load).known_price / tariff.item(adjustment.schedule, supply).known_price


def split_at(delivered: Series, period: Period, kw: int) -> tuple[Series, Series]:
    """Each half-hour's use up to that demand, and the rest."""
    starts, _ = half_hour_watts(delivered, period)
    wh = delivered.running_wh(starts + HALF_HOUR) - delivered.running_wh(starts)
    below, exact = np.minimum(wh, kw * 500), np.zeros(len(wh), np.bool_)
    return Series(starts, starts + HALF_HOUR, below, exact), Series(starts, starts + HALF_HOUR, wh - below, exact)


def ratcheted(tariff: Tariff, facts: Facts) -> Tariff | None:
    """The tariff whose ratchet needs earlier demands, if there is one."""
    own = tariff.supplemental(facts) or tariff
    return own if own.rate.has_ratchet else None


class PastDemands:
    """Earlier periods' peaks in one set of readings. Each is measured once, however many bills look back on it."""

    def __init__(self, delivered: Series) -> None:
        self.delivered = delivered
        self._measured: dict[tuple[Period, Clock | None, bool], PastDemand | None] = {}

    def of(self, tariff: Tariff, periods: Sequence[Period]) -> tuple[PastDemand, ...]:
        """By this tariff's on-peak hours, whichever rate the periods were billed on."""
        found = []
        for period in periods[-RATCHET_BILLS:]:
            then = tariff.in_month(period.billing_month)
            if (key := (period, then.clock, then.is_all_on_peak)) not in self._measured:
                self._measured[key] = self._measure(*key)
            found.append(self._measured[key])
        return tuple(filter(None, found))

    def _measure(self, period: Period, clock: Clock | None, all_on_peak: bool) -> PastDemand | None:
        if not len(own := self.delivered.between(*period.instants)) or is_coarse(own):
            return None
        month, on_peak, *_ = demands_in(own, period, clock, all_on_peak=all_on_peak)
        return PastDemand(month=period.billing_month, kw=month.kw, on_peak_kw=on_peak and on_peak.kw)
