"""Meter readings in memory: integer watt-hours between instants in epoch seconds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# Stretches of time in order, each from one instant up to another.
Spans = Sequence[tuple[int, int]]

# "A day or longer" has to include the 23-hour day in spring.
LONG_READING_SECONDS = 23 * 3600
LARGEST_READING_WH = 2**32 - 1
ONE_WH = Decimal("0.001")


def kwh(watt_hours: int) -> Decimal:
    return ONE_WH * watt_hours


@dataclass(slots=True, eq=False)
class Series:
    """The readings of one direction of flow, in time order. They may leave gaps but never overlap."""

    start: Ints
    end: Ints
    wh: Ints
    estimated: Bools
    # The length of every interval, where they are known to be alike and unbroken, as most meters' are. It changes no
    # answer: it lets arithmetic stand in for a search.
    step: int = 0

    @classmethod
    def regular(cls, opens: int, step: int, wh: Ints) -> Self:
        edges = np.arange(opens, opens + step * (len(wh) + 1), step)
        return cls(edges[:-1], edges[1:], wh, np.zeros(len(wh), np.bool_), step if step < LONG_READING_SECONDS else 0)

    @classmethod
    def of(cls, readings: Iterable[tuple[int, int, int, bool]] = ()) -> Self:
        """From `(start, end, wh, estimated)` rows."""
        start, end, wh, estimated = np.array(list(readings), dtype=np.int64).reshape(-1, 4).T.copy()
        return cls(start, end, wh, estimated.astype(np.bool_))

    @classmethod
    def join(cls, parts: Sequence["Series"]) -> "Series":
        """Interleave series that do not overlap one another."""
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else NO_READINGS
        joined = cls(
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.end for part in parts]),
            np.concatenate([part.wh for part in parts]),
            np.concatenate([part.estimated for part in parts]),
        )
        if any(earlier.end[-1] != later.start[0] for earlier, later in pairwise(parts)):
            return joined[np.argsort(joined.start, kind="stable")]
        return replace(joined, step=parts[0].step) if len({part.step for part in parts}) == 1 else joined

    def with_step(self) -> "Series":
        """The same, knowing its step if it has one."""
        if not 0 < (step := self.longest_seconds) < LONG_READING_SECONDS:
            return self
        is_regular = self.end[-1] - self.start[0] == step * len(self) == self.seconds.sum()
        return replace(self, step=step) if is_regular else self

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: slice | Bools | NDArray[np.intp]) -> "Series":
        return Series(self.start[which], self.end[which], self.wh[which], self.estimated[which])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.rows() == other.rows()

    __hash__ = None  # type: ignore[assignment]

    def rows(self) -> list[tuple[int, int, int, bool]]:
        columns = self.start.tolist(), self.end.tolist(), self.wh.tolist(), self.estimated.tolist()
        return list(zip(*columns, strict=True))

    @property
    def total_wh(self) -> int:
        return int(np.add.reduce(self.wh))

    @property
    def estimated_wh(self) -> int:
        return int(self.wh[self.estimated].sum())

    @property
    def seconds(self) -> Ints:
        return self.end - self.start

    @property
    def longest_seconds(self) -> int:
        return self.step if self.step and len(self.start) else int(self.seconds.max(initial=0))

    def between(self, start: int, end: int) -> "Series":
        """The readings that belong to this span.

        An interval belongs where it starts. A reading of a day or longer that crosses an edge is
        shared by time instead, and its share is an estimate.
        """
        if not len(self.start):
            return self
        if step := self.step:
            opens = self.start.item(0)
            own = slice(max(-((opens - start) // step), 0), max(-((opens - end) // step), 0))
            return Series(self.start[own], self.end[own], self.wh[own], self.estimated[own], step)
        first, stop = self.start.searchsorted((start, end)).tolist()
        if first and self.end[first - 1] > start and self._is_long(first - 1):
            first -= 1
        part = self[first:stop]
        if first == stop or not (part.start[0] < start or (part.end[-1] > end and part._is_long(-1))):
            return part
        new_start = np.maximum(part.start, start)
        new_end = np.where(part.seconds >= LONG_READING_SECONDS, np.minimum(part.end, end), part.end)
        shared = (new_start != part.start) | (new_end != part.end)
        return Series(new_start, new_end, part._used_by(new_end) - part._used_by(new_start), part.estimated | shared)

    def running_wh(self, instants: Ints) -> Ints:
        """Energy used before each instant, with every reading spread evenly over its own time."""
        if not len(self):
            return np.zeros_like(instants)
        if self.step:
            passed, part = np.divmod(self.running_seconds(instants), self.step)
            if not part.any():
                return np.where(passed, self.wh[: passed.max(initial=0) + 1].cumsum()[passed - 1], 0)
        index = np.maximum(self.start.searchsorted(instants, side="right") - 1, 0)
        current = self[index]
        before: Ints = self.wh.cumsum()[index] - current.wh
        return before + current._used_by(instants.clip(current.start, current.end))

    def running_seconds(self, instants: Ints) -> Ints:
        """How much of the time before each instant has a reading."""
        if self.step and len(self):
            return np.minimum(np.maximum(instants - self.start.item(0), 0), self.step * len(self))
        return replace(self, wh=self.seconds).running_wh(instants)

    def gaps(self, start: int, end: int) -> list[tuple[int, int]]:
        """The stretches of this span that no reading covers."""
        if self.step and len(self) and self.start[0] <= start and end <= self.end[-1]:
            return []
        opens = np.concatenate(([start], self.end)).clip(start, end)
        closes = np.concatenate((self.start, [end])).clip(start, end)
        missing = opens < closes
        return list(zip(opens[missing].tolist(), closes[missing].tolist(), strict=True))

    def _is_long(self, index: int) -> bool:
        return bool(self.end[index] - self.start[index] >= LONG_READING_SECONDS)

    def _used_by(self, instants: Ints) -> Ints:
        # Rounding the running total, not each share, makes the shares of a reading add up to it.
        return (self.wh * (instants - self.start) + self.seconds // 2) // self.seconds


NO_READINGS = Series.of()


@dataclass(slots=True)
class Readings:
    """Energy delivered to the customer and received from them. The two are never netted here."""

    delivered: Series = field(default_factory=lambda: NO_READINGS)
    received: Series = field(default_factory=lambda: NO_READINGS)
    # When the premises was switched off. It is looked up only where there are gaps to explain.
    time_off: Spans = ()

    @classmethod
    def join(cls, parts: Sequence["Readings"]) -> "Readings":
        return cls(Series.join([part.delivered for part in parts]), Series.join([part.received for part in parts]))

    def between(self, start: int, end: int) -> "Readings":
        return Readings(self.delivered.between(start, end), self.received.between(start, end), self.time_off)

    @property
    def directions(self) -> tuple[Series, Series]:
        return self.delivered, self.received

    @property
    def intervals(self) -> int:
        """How many intervals have a reading in either direction."""
        return len(np.union1d(self.delivered.start, self.received.start))
