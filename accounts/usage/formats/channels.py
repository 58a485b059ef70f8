"""Rows sorted into channels. A channel is a meter's rows, or one direction's where each has rows of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from accounts.usage.readings import Bools, Ints

from .sheets import Sheet, read_directions, read_meters


@dataclass(frozen=True, slots=True)
class Channels:
    """Within a channel, the rows keep the order that the file gave them."""

    sheet: Sheet
    meter_names: list[str]
    # These three have a value for each row.
    meter: Ints
    channel: Ints
    is_received: Bools | None
    # Where each channel begins, and the last one ends.
    edges: Ints

    @classmethod
    def of(cls, sheet: Sheet, *, names_meters: bool) -> Self:
        meter_names, meter = read_meters(sheet) if names_meters else ([""], np.zeros_like(sheet.rows))
        is_received = read_directions(sheet)
        channel = meter if is_received is None else 2 * meter + is_received
        if (channel[1:] < channel[:-1]).any():
            order = channel.argsort(kind="stable")
            sheet = sheet.in_order(order)
            meter = meter[order]
            channel = channel[order]
            is_received = None if is_received is None else is_received[order]
        edges = np.flatnonzero(np.diff(channel, prepend=-1, append=-1))
        return cls(sheet, meter_names, meter, channel, is_received, edges)

    def __iter__(self) -> Iterator[slice]:
        return (slice(first, stop) for first, stop in pairwise(self.edges.tolist()))

    def having(self, rows: Bools) -> Iterator[slice]:
        for after in np.unique(self.edges.searchsorted(np.flatnonzero(rows), side="right")).tolist():
            yield slice(self.edges[after - 1], self.edges[after])

    def steps(self, values: Ints) -> Ints:
        """The change from each row to the next, which is 0 from one channel to another."""
        steps: Ints = np.diff(values) * (np.diff(self.channel) == 0)
        return steps

    def in_time_order(self, instant: Ints) -> Ints:
        """The indexes of the rows, by channel and then by time."""
        if (self.steps(instant) >= 0).all():
            return np.arange(len(instant))
        return np.lexsort((instant, self.channel))
