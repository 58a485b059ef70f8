"""What becomes of each incoming reading, given those on file."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from accounts.usage.readings import Ints, Series


class Outcome(IntEnum):
    ADDED = 0
    REPLACED = 1
    UNCHANGED = 2
    ESTIMATE_OF_ACTUAL = 3
    OVERLAPS = 4
    METER_NOT_IN_PLACE = 5
    IN_THE_FUTURE = 6
    DOUBTFUL = 7


class Merged(NamedTuple):
    series: Series
    outcomes: Ints
    changes: Series


def merge(stored: Series, incoming: Series, outcomes: Ints) -> Merged:
    """`outcomes` marks readings that are already ruled out; the rest come in as ADDED.

    Nothing on file is lost to a worse reading: one is replaced only by a reading of the same interval,
    or by finer ones that cover all of it, and never by an estimate of the same interval.
    """
    outcomes = outcomes.copy()
    kept = stored
    if len(stored):
        first = stored.end.searchsorted(incoming.start, side="right")
        meets = (outcomes == Outcome.ADDED) & (first < stored.start.searchsorted(incoming.end))
        index = np.minimum(first, len(stored) - 1)
        old = stored[index]
        inside = meets & (old.start <= incoming.start) & (incoming.end <= old.end)
        same_interval = inside & (old.seconds == incoming.seconds)
        covered = np.zeros(len(stored), np.int64)
        np.add.at(covered, index[inside], incoming.seconds[inside])

        outcomes[meets] = Outcome.OVERLAPS
        outcomes[inside & (covered[index] == old.seconds)] = Outcome.REPLACED
        outcomes[same_interval & (old.wh == incoming.wh) & (old.estimated == incoming.estimated)] = Outcome.UNCHANGED
        outcomes[same_interval & incoming.estimated & ~old.estimated] = Outcome.ESTIMATE_OF_ACTUAL

        stays = np.ones(len(stored), np.bool_)
        stays[index[outcomes == Outcome.REPLACED]] = False
        kept = stored[stays]
    changes = incoming[outcomes <= Outcome.REPLACED]
    return Merged(Series.join([kept, changes]), outcomes, changes)
