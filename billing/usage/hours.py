"""A period's use by day and hour, for the heat map."""

from datetime import date
from typing import NamedTuple

import numpy as np

from accounts.periods import Period, instant
from accounts.usage.readings import Series
from billing.rating.determinants import is_coarse


class DayByHour(NamedTuple):
    day: date
    # One for each hour on the clock, from midnight. None where the meter has told us nothing.
    wh: list[int | None]


def by_hour(used: Series, period: Period) -> list[DayByHour]:
    """Give nothing for a meter that is read less often than by the hour."""
    if not len(used) or is_coarse(used):
        return []
    # Going by the clock puts both of autumn's 1 am hours in one cell, and leaves spring's 2 am empty.
    edges = np.array([*(instant(day, hour) for day in period for hour in range(24)), instant(period.end)])
    wh = np.diff(used.running_wh(edges)).astype(object)
    wh[np.diff(used.running_seconds(edges)) == 0] = None
    return [DayByHour(day, hours) for day, hours in zip(period, wh.reshape(-1, 24).tolist(), strict=True)]
