"""A premises as it really is: what it uses, whether it is on, and what its meter sends."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from accounts.customers.models import Meter, Premises
from accounts.periods import instant
from accounts.usage.readings import Ints, Readings, Series
from lives.diary import Outage
from lives.run import DAY
from lives.script import Script

HOUR = 3600
PERCENT_BY_MONTH = (120, 110, 90, 70, 85, 125, 160, 155, 115, 75, 85, 115)
SERVICE_LEVELS = {"home": 6, "shop": 5, "plant": 3}


@dataclass(frozen=True)
class Fault:
    """For these days the meter sends this percentage of the truth. At None it sends nothing."""

    days: list[date]
    percent: int | None


@dataclass(eq=False)
class Site:
    script: Script
    premises: Premises
    # Each meter, from its first day.
    meters: list[tuple[date, Meter]]
    outages: list[Outage] = field(default_factory=list)
    # Twins use the same, so neither uses anything while the other is off.
    twin: "Site | None" = None
    fault: Fault | None = None
    exports_from: date = date.max
    register_wh: int = 0

    @property
    def meter(self) -> Meter:
        return self.meters[-1][1]

    @property
    def is_off(self) -> bool:
        return bool(self.outages) and self.outages[-1].on_at is None

    def meter_on(self, day: date) -> Meter:
        return next(meter for first_date, meter in reversed(self.meters) if first_date <= day)

    def use(self, day: date) -> tuple[Ints, Ints]:
        """The start of each hour, and the watt-hours that were truly used in it."""
        starts = np.arange(instant(day), instant(day + DAY), HOUR)
        watts = self.script.watts * PERCENT_BY_MONTH[day.month - 1] // 100
        wh = np.full(len(starts), watts + (day.toordinal() * 37 + self.script.number) % 100)
        wh[self._hours_off(starts)] = 0
        if self.twin:
            wh[self.twin._hours_off(starts)] = 0
        return starts, wh

    def readings(self, day: date) -> Readings | None:
        """What the meter sends for a day, if anything."""
        percent = self.fault.percent if self.fault and day in self.fault.days else 100
        if percent is None or not self.meter_on(day).is_ami:
            return None
        starts, wh = self.use(day)
        if self.script.is_cut_at_pole and self.outages:
            is_live = ~self._hours_off(starts)
            starts = starts[is_live]
            wh = wh[is_live]
        if not len(starts):
            return None
        delivered = _series(starts, wh * percent // 100)
        if day < self.exports_from:
            return Readings(delivered)
        hours = (starts - instant(day)) // HOUR
        is_sunny = (hours >= 10) & (hours < 16)
        return Readings(delivered, _series(starts, wh * is_sunny * (2 + self.script.number % 4)))

    def _hours_off(self, starts: Ints) -> "np.ndarray[tuple[int], np.dtype[np.bool]]":
        is_off = np.zeros(len(starts), bool)
        for outage in self.outages:
            on_at = outage.on_at.timestamp() if outage.on_at else np.inf
            if on_at > starts[0]:
                is_off |= (starts >= outage.off_at.timestamp()) & (starts < on_at)
        return is_off


def _series(starts: Ints, wh: Ints) -> Series:
    return Series(starts, starts + HOUR, wh, np.zeros(len(starts), bool))


def build_site(script: Script, street: str) -> Site:
    premises = Premises.objects.create(
        street=street,
        city="Tulsa",
        zip_code="74100",
        jurisdiction_id="TULSA",
        service_level=SERVICE_LEVELS[script.size],
    )
    meter = Meter.objects.create(premises=premises, number=f"M{premises.pk}")
    return Site(script, premises, [(date.min, meter)])
