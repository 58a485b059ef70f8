"""The first step of rating: reduce a period's readings to a few integers."""

from typing import NamedTuple

import numpy as np

from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.usage.readings import Series
from billing.rating.clock import Clock, stretches

HOUR = 3600


class Determinants(NamedTuple):
    delivered_wh: int
    wh_by_time_of_day: dict[str, int]


def measure(delivered: Series, period: Period, clock: Clock | None) -> Determinants:
    """`delivered` holds this period's readings and no others."""
    if clock is None:
        return Determinants(delivered.total_wh, {})
    wh = [0] * len(clock.names)
    if len(delivered):
        if delivered.seconds.max() > HOUR:
            raise Refusal(
                "readings_too_coarse",
                f"A rate that goes by the time of day needs a reading at least every hour, "
                f"and some of those for {period} are longer.",
            )
        cut = stretches(clock, period)
        firsts = delivered.start.searchsorted(cut.starts)
        # reduceat would count a reading for a stretch that has none.
        has_readings = firsts < np.append(firsts[1:], len(delivered))
        sums = np.add.reduceat(delivered.wh, firsts[has_readings])
        for index, used in zip(cut.periods[has_readings].tolist(), sums.tolist(), strict=True):
            wh[index] += used
    return Determinants(sum(wh), dict(zip(clock.names, wh, strict=True)))
