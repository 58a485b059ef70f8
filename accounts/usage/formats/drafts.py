"""Readings as a file gives them, and the rules for those that contradict one another."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from accounts.usage.readings import Bools, Ints, Series


class Flow(Enum):
    DELIVERED = "delivered"
    RECEIVED = "received"
    NET = "net"
    # Plain "usage": delivered if the file gives received energy apart, and otherwise net.
    UNSTATED = "usage"

    @property
    def noun(self) -> str:
        return f"{self.value} reading" if self in (Flow.DELIVERED, Flow.RECEIVED) else "reading"


@dataclass(slots=True, eq=False)
class Draft:
    """Readings of one flow, in any order, perhaps repeating or overlapping."""

    rows: Ints
    start: Ints
    end: Ints
    wh: Ints
    estimated: Bools
    revised: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | Bools | NDArray[np.intp]) -> "Draft":
        return Draft(
            self.rows[which],
            self.start[which],
            self.end[which],
            self.wh[which],
            self.estimated[which],
            self.revised[which],
        )

    @classmethod
    def join(cls, parts: list["Draft"]) -> "Draft":
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(part._columns for part in parts), strict=True)))

    @property
    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.rows, self.start, self.end, self.wh, self.estimated, self.revised

    @property
    def series(self) -> Series:
        return Series(self.start, self.end, self.wh, self.estimated)

    @property
    def is_orderly(self) -> bool:
        return not np.count_nonzero(self.end[:-1] > self.start[1:])

    def sorted(self) -> "Draft":
        """In time order, with the best claim to each interval first: latest revision, actual, earliest row."""
        return self[np.lexsort((self.rows, self.estimated, -self.revised, self.end, self.start))]

    def best_claims(self) -> NDArray[np.intp]:
        """For each reading of a sorted draft, the index of the first with the same interval."""
        is_first = np.ones(len(self), dtype=np.bool_)
        is_first[1:] = (self.start[1:] != self.start[:-1]) | (self.end[1:] != self.end[:-1])
        return np.flatnonzero(is_first).take(is_first.cumsum() - 1)

    def strays(self) -> Bools:
        """Which readings of a sorted draft without repeats must go, so that the rest do not overlap.

        Of two that overlap, the one that stays is the one that meets its neighbours end to end; then
        the one of the commoner length; then the one that overlaps fewer.
        """
        overlaps = self.start.searchsorted(self.end) - np.sort(self.end).searchsorted(self.start, side="right") - 1
        neighbours = np.isin(self.start, self.end).astype(np.int64) + np.isin(self.end, self.start)
        _, length, how_common = np.unique(self.end - self.start, return_inverse=True, return_counts=True)
        ranking = np.lexsort((self.rows, overlaps, -how_common[length], -neighbours))

        edges = np.union1d(self.start, self.end)
        opens, closes = edges.searchsorted(self.start), edges.searchsorted(self.end)
        taken = np.zeros(len(edges), dtype=np.bool_)
        strays = np.zeros(len(self), dtype=np.bool_)
        for index in ranking[overlaps[ranking] > 0]:
            span = taken[opens[index] : closes[index]]
            if span.any():
                strays[index] = True
            else:
                span[:] = True
        return strays
