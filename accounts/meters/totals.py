"""Running totals that come in a usage file, and not as register reads."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from accounts.customers.models import Meter
from accounts.refusals import Refusal
from accounts.usage.formats import MeterReadings
from accounts.usage.readings import LARGEST_READING_WH, LONG_READING_SECONDS, Readings, Series
from accounts.usage.report import Report

_MULTIPLIED = "The file has running totals and no multiplier, so each meter's own multiplier was applied."


def in_true_kwh(incoming: Mapping[Meter, MeterReadings], report: Report) -> dict[Meter, MeterReadings]:
    """A register counts steps, which the meter's multiplier turns into kWh unless the file has done so."""
    result = dict(incoming)
    for meter, found in incoming.items():
        if not found.is_from_register:
            continue
        if not meter.is_ami and found.readings.delivered.longest_seconds >= LONG_READING_SECONDS:
            raise Refusal(
                "dial_reads",
                f"The file has dial reads of meter {meter}, which is read by hand. Import it under Register reads, "
                "or with the command import_reads, so that they are kept in the meter's history.",
            )
        if meter.multiplier != 1 and not found.has_multiplier:
            delivered, received = (_multiplied(series, meter) for series in found.readings.directions)
            result[meter] = replace(found, readings=Readings(delivered, received))
            if _MULTIPLIED not in report.assumptions:
                report.assumptions.append(_MULTIPLIED)
    return result


def _multiplied(steps: Series, meter: Meter) -> Series:
    if int(steps.wh.max(initial=0)) * meter.multiplier > LARGEST_READING_WH:
        raise Refusal("too_large", f"With the multiplier of meter {meter}, a reading is too large to be true.")
    # Rounding the running total, not each reading, makes the readings add up to it.
    running_wh = ((steps.wh * int(meter.multiplier * 1000)).cumsum() + 500) // 1000
    return replace(steps, wh=np.diff(running_wh, prepend=0))
