"""Unmetered use, from connected load and hours (sheet 30-2)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from accounts.figures import number
from accounts.periods import Period
from accounts.refusals import Refusal
from billing.rating.basis import DAYS_IN_A_MONTH, Size
from billing.rating.determinants import whole
from billing.rating.facts import Device
from billing.rating.rates import Rate, RateCode

# Sheets 10-2 and 11-2. The municipal and lighting schedules set no limit.
MOST_KW_FOR_A_BUSINESS = 20
_MONTHS_IN = {"month": 1, "year": 12}


class DeviceUse(NamedTuple):
    device: Device
    # Those of the period on which it was connected.
    days: Period
    hours: Decimal

    @property
    def wh(self) -> int:
        return whole(self.device.count * self.device.watts * self.hours)


def device_use(devices: Sequence[Device], period: Period, size: Size) -> list[DeviceUse]:
    uses = []
    for device in devices:
        days = period.overlap(device.term)
        if days:
            uses.append(DeviceUse(device, days, _hours_run(device, days, period, size)))
    return uses


def _hours_run(device: Device, days: Period, period: Period, size: Size) -> Decimal:
    """To a hundredth, so that the figures on the bill multiply out exactly."""
    if device.per == "day":
        return device.hours * days.days
    # A whole period is one month, however long. A short first or last one is its thirtieths of a month.
    hours = device.hours * days.days * size.block_days / (_MONTHS_IN[device.per] * period.days * DAYS_IN_A_MONTH)
    return Decimal(whole(hours * 100)) / 100


def load_objection(rate: Rate, rate_code: RateCode, devices: Sequence[Device]) -> Refusal | None:
    if not (rate_code.unmetered and rate.usage_limit):
        return None
    # The load rises only on a day when something is connected.
    for day in sorted({device.start_date for device in devices}):
        kw = sum((device.count * device.watts for device in devices if day in device.term), Decimal(0)) / 1000
        if kw > MOST_KW_FOR_A_BUSINESS:
            return Refusal(
                "too_large",
                f"{rate_code.name} is for up to {MOST_KW_FOR_A_BUSINESS} kW, and this equipment comes to "
                f"{number(kw)} kW. It needs a meter.",
            )
    return None
