"""Many meters' readings as one series, with each meter moved into an era of its own.

A day of one meter is too little work for NumPy to repay the cost of calling it. Readings in different eras
never meet, so whatever merges or searches one meter's series does the same for hundreds in one call.
"""

from collections.abc import Sequence

import numpy as np

from accounts.usage.readings import Ints, Series

# In seconds, and longer than from 1970 to the last year that a reading may have.
ERA = 2**33


def end_to_end(each_meter: Sequence[Series]) -> Series:
    shift = (np.arange(len(each_meter)) * ERA).repeat([len(series) for series in each_meter])
    return Series(
        np.concatenate([series.start for series in each_meter]) + shift,
        np.concatenate([series.end for series in each_meter]) + shift,
        np.concatenate([series.wh for series in each_meter]),
        np.concatenate([series.estimated for series in each_meter]),
    )


def meter_of(instants: Ints) -> Ints:
    """The position of the meter whose era each is in."""
    return instants // ERA


def real_time(instants: Ints) -> Ints:
    return instants % ERA


def in_real_time(series: Series) -> Series:
    """Only a slice that holds one meter is in order again."""
    return Series(real_time(series.start), real_time(series.end), series.wh, series.estimated)


def gaps_within(series: Series, bounds: Series) -> tuple[Ints, Ints]:
    """Where `series` has no reading, between each meter's first and last in `bounds`."""
    meters = meter_of(bounds.start)
    firsts, lasts = bounds.start[np.diff(meters, prepend=-1) != 0], bounds.end[np.diff(meters, append=-1) != 0]
    # Count the time outside those as covered. A gap is left wherever as much has ended as has begun.
    opens = np.sort(np.concatenate((series.end, firsts)), kind="stable")
    closes = np.sort(np.concatenate((series.start, lasts)), kind="stable")
    missing = opens < closes
    return opens[missing], closes[missing]
