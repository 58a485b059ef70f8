"""Reads usage from the rows of a CSV or a sheet, a part at a time.

A part holds whole meters. What one meter's rows cannot settle is settled by the whole table, so the
result never depends on where the parts divide.
"""

import re
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import pairwise
from string import ascii_letters

import numpy as np

from accounts.files import (
    HEADER_WITHIN_ROWS,
    DateStyle,
    NumberStyle,
    Parts,
    UnclearTable,
    Upload,
    listed,
    quoted,
    read_parts,
)
from accounts.usage.readings import Bools, Ints

from .clock import Intervals, are_last_days
from .collector import Collector
from .drafts import Draft, Flow
from .layouts import Layout, Role, is_header, other_measure, read_layout, renamed
from .lengths import infer_ends
from .mapping import UsageMapping
from .results import UsageFile
from .sheets import (
    Sheet,
    meter_id,
    only_readings,
    read_amounts,
    read_directions,
    read_meters,
    read_revisions,
    read_times,
)

HOUR_OF_DAY = re.compile(r"(\d\d?):")


def read_table(upload: Upload, collector: Collector, mapping: UsageMapping) -> Iterator[UsageFile]:
    if mapping.header_row is None:
        table = upload.table(lambda names: is_header(renamed(names, mapping)))
    else:
        table = upload.table_at(mapping.header_row)
    if table is None:
        raise UnclearTable(
            f"None of the first {HEADER_WITHIN_ROWS} rows is a header that we know. It must name when each reading "
            "starts and its energy, like: start,delivered_kwh,received_kwh"
        )
    layout = read_layout(renamed(table.header, mapping))
    collector.mapping = mapping
    collector.read_as.append(f"We read the columns {listed([table.header[at] for at in layout.positions])}.")
    for what in filter(None, map(other_measure, table.header)):
        collector.ignore(table.header_row, f"A column holds {what}, not electric energy by interval.")
    with read_parts(table, layout.positions, layout.roles.get(Role.METER), meter_id) as parts:
        whole = WholeTable(layout, parts, table.separator)
        if example := whole.dates.assumed_for:
            collector.assumptions.append(f"No date shows the order, so {quoted(example)} is read with the month first")
        for columns in parts:
            if len((sheet := only_readings(Sheet(layout, columns), collector)).rows):
                Part(sheet, whole, collector).collect()
            yield collector.take()


class WholeTable:
    """What all the readings together show about how they are written."""

    def __init__(self, layout: Layout, parts: Parts, separator: str) -> None:
        self._layout, self._parts = layout, parts
        starts: set[str] = set()
        other_times: set[str] = set()
        amounts: set[str] = set()
        self.names_meters = False
        for sheet in self._sheets():
            starts.update(*(column.texts for column in sheet.having(Role.DATE, Role.START)))
            other_times.update(*(column.texts for column in sheet.having(Role.END_DATE, Role.END, Role.REVISED)))
            amounts.update(*(column.texts for column in sheet.energy.values()))
            self.names_meters |= any(any(column.texts) for column in sheet.having(Role.METER))
        hours = {match[1] for text in starts if (match := HOUR_OF_DAY.search(text))}
        # Readings through the day come in runs of days. Readings once a day may be a month apart.
        self.dates = DateStyle.of(starts | other_times, expect_consecutive_days=len(hours) > 1)
        self.numbers = NumberStyle.of((text.rstrip(ascii_letters) for text in amounts), separator)

    def intervals(self, sheet: Sheet) -> Intervals:
        return Intervals.read(*read_times(sheet, self.dates), sheet.rows, lambda: self._ends_are_last_days)

    def lengths(self, start: Ints) -> Ints | None:
        """By the step of the whole table, for a meter with too few rows to show its own."""
        starts, lengths = self._steps
        return None if lengths is None else lengths[starts.searchsorted(start)]

    # Few tables raise these two questions, and each takes another pass.

    @cached_property
    def _ends_are_last_days(self) -> bool:
        times = (read_times(sheet, self.dates) for sheet in self._sheets())
        return are_last_days((starts, ends) for starts, ends in times if ends)

    @cached_property
    def _steps(self) -> tuple[Ints, Ints | None]:
        starts: Ints = reduce(np.union1d, (self.intervals(sheet).start for sheet in self._sheets()), np.zeros(0, int))
        ends = infer_ends(starts)
        return starts, None if ends is None else ends - starts

    def _sheets(self) -> Iterator[Sheet]:
        for columns in self._parts:
            # Rows that are not readings are reported later, with their part.
            if len((sheet := only_readings(Sheet(self._layout, columns), Collector("", "row"))).rows):
                yield sheet


class Part:
    """Some meters' rows, sorted into series: a meter's, or one direction's where each has its own rows."""

    def __init__(self, sheet: Sheet, whole: WholeTable, collector: Collector) -> None:
        self._whole, self._collector = whole, collector
        self._names, meters = read_meters(sheet) if whole.names_meters else ([""], np.zeros_like(sheet.rows))
        is_received = read_directions(sheet)
        series = meters if is_received is None else 2 * meters + is_received
        order = series.argsort(kind="stable")
        self._sheet, self._meters = sheet.in_order(order), meters[order]
        self._is_received = None if is_received is None else is_received[order]
        self._edges = np.flatnonzero(np.diff(series[order], prepend=-1, append=-1))

    def collect(self) -> None:
        sheet, intervals = self._sheet, self._whole.intervals(self._sheet)
        revised = read_revisions(sheet, self._whole.dates)
        amounts = read_amounts(sheet, self._is_received, self._whole.numbers)
        end = self._settled_ends(intervals)
        usable = self._usable(intervals, np.any([column.given for column in amounts.values()], axis=0))
        drafts = {}
        for column_flow, column in amounts.items():
            draft = Draft(sheet.rows, intervals.start, end, column.wh, column.estimated, revised)
            keep = usable & column.given
            # A column that is blank all the way down is a direction that the meter lacks.
            has_column = np.bincount(self._meters[keep], minlength=len(self._names)) > 0
            self._ignore(usable & ~keep & has_column[self._meters], f"The {column_flow.noun} is blank.")
            for flow, own in self._by_flow(column_flow, keep).items():
                edges = self._meters[own].searchsorted(np.arange(len(self._names) + 1))
                drafts[flow] = draft if own.all() else draft[own], edges.tolist()
        self._collector.add_meters(self._names, drafts)

    def _settled_ends(self, intervals: Intervals) -> Ints:
        """Settle the hour that autumn repeats, and then the ends if the table has none."""
        first_pass = intervals.start.copy()
        for series in self._series_with(intervals.change < 0):
            intervals.settle_repeated_hour(series)
        if intervals.end is not None:
            return intervals.end
        ends = []
        for first, stop in pairwise(self._edges.tolist()):
            start = intervals.start[first:stop]
            if (end := infer_ends(start)) is None:
                if (lengths := self._whole.lengths(first_pass[first:stop])) is None:
                    problem = "the starts alone do not show how long each reading is. Add a column named end."
                    raise self._collector.refusal(self._sheet.rows[first], problem)
                end = start + lengths
            ends.append(end)
        return np.concatenate(ends)

    def _usable(self, intervals: Intervals, has_value: Bools) -> Bools:
        phantoms = np.zeros_like(has_value)
        for series in self._series_with(intervals.change > 0):
            phantoms[series] = intervals.phantoms(series, has_value[series])
        self._ignore(~has_value, "The row has no value.")
        self._ignore(phantoms, "The clock skips this time when daylight saving begins.")
        return has_value & ~phantoms

    def _by_flow(self, column_flow: Flow, rows: Bools) -> dict[Flow, Bools]:
        if self._is_received is None:
            return {column_flow: rows}
        return {Flow.DELIVERED: rows & ~self._is_received, Flow.RECEIVED: rows & self._is_received}

    def _series_with(self, rows: Bools) -> Iterator[slice]:
        for after in np.unique(self._edges.searchsorted(np.flatnonzero(rows), side="right")).tolist():
            yield slice(self._edges[after - 1], self._edges[after])

    def _ignore(self, rows: Bools, reason: str) -> None:
        for row, meter in zip(self._sheet.rows[rows].tolist(), self._meters[rows].tolist(), strict=True):
            self._collector.ignore(row, reason, self._names[meter])
