"""Turns one part of a table, which holds whole meters, into drafts of readings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from accounts.files import Column, UnclearTable, quoted
from accounts.usage.readings import Bools, Ints

from .channels import Channels
from .clock import HOUR, Intervals
from .collector import Collector
from .drafts import Draft, Flow
from .labels import are_price_periods
from .lengths import infer_ends, infer_starts, moved
from .mapping import Role
from .running_totals import KWH, LONG_RUN, TIMES_THE_STEP, differences
from .sheets import MULTIPLIER_PLACES, Amounts, Sheet, read_amounts, read_missing, read_multipliers, read_revisions
from .whole_table import WholeTable

# Values that will be multiplied are read this much finer than a watt-hour, and rounded afterward.
FINER_PLACES = 3
LARGEST_PRODUCT = 2**62
# With this many rows to each time, a column that tells them apart has been missed.
ROWS_TO_A_TIME = 4
FEWEST_CROWDED_ROWS = 20

# A flow's readings, and the edges that divide them among the meters.
Drafts = dict[Flow, tuple[Draft, list[int]]]


class Part:
    def __init__(self, sheet: Sheet, whole: WholeTable, collector: Collector) -> None:
        self._whole = whole
        self._collector = collector
        self._channels = Channels.of(sheet, names_meters=whole.names_meters)
        self._sheet = self._channels.sheet
        self._places = FINER_PLACES if whole.multiplies else 0

    def collect(self) -> None:
        self._collector.add_meters(
            self._channels.meter_names,
            self._drafts(),
            is_from_register=self._whole.are_totals,
            has_multiplier=self._whole.has_multiplier,
        )

    def by_meter(self) -> Iterator[tuple[str, Flow, Draft]]:
        for flow, (draft, edges) in self._drafts().items():
            for meter, first, stop in zip(self._channels.meter_names, edges, edges[1:], strict=False):
                if first < stop:
                    yield meter, flow, draft[first:stop]

    def _drafts(self) -> Drafts:
        channels = self._channels
        intervals = self._whole.clock.settled_intervals(channels)
        revised = read_revisions(self._sheet, self._whole.dates)
        amounts = read_amounts(self._sheet, channels.is_received, self._whole.numbers, self._places)
        start, end = self._spans(intervals)
        usable = self._usable(intervals, list(amounts.values()))
        drafts = {}
        for column_flow, column in amounts.items():
            draft = Draft(self._sheet.rows, start, end, column.wh, column.estimated, revised)
            keep = usable & column.given
            # A column that is blank all the way down is a direction that the meter lacks.
            has_column = np.bincount(channels.meter[keep], minlength=len(channels.meter_names)) > 0
            self._ignore(usable & ~keep & has_column[channels.meter], f"The {column_flow.noun} is blank.")
            if self._whole.are_totals:
                draft, keep = self._from_totals(draft, keep, may_fall=column_flow is Flow.NET)
            else:
                self._warn_of_lone_registers(column.wh)
                draft, keep = self._with_price_periods_added(draft, keep)
            if self._whole.multiplies:
                draft = replace(draft, wh=self._multiplied(draft.wh, keep))
            for flow, own in self._by_flow(column_flow, keep).items():
                edges = channels.meter[own].searchsorted(np.arange(len(channels.meter_names) + 1))
                drafts[flow] = draft if own.all() else draft[own], edges.tolist()
        return drafts

    def _spans(self, intervals: Intervals) -> tuple[Ints, Ints]:
        """Each row's start and end. A register's read has only an end, which is when it was taken."""
        clock = self._whole.clock
        marks = intervals.start
        if intervals.end is not None:
            return marks, intervals.end
        if self._whole.are_totals:
            return marks, marks
        lengths = clock.stated_lengths(self._sheet)
        self._refuse_crowded_times(marks)
        if lengths is None:
            others = np.concatenate([self._other_ends(marks, channel) for channel in self._channels])
        else:
            others = moved(marks, -lengths if clock.marks_end else lengths, clock.zone)
        return (others, marks) if clock.marks_end else (marks, others)

    def _other_ends(self, marks: Ints, channel: slice) -> Ints:
        marks_end = self._whole.clock.marks_end
        others = infer_starts(marks[channel]) if marks_end else infer_ends(marks[channel])
        if others is not None:
            return others
        lengths = self._whole.lengths(self._unsettled_marks[channel])
        if lengths is None:
            given, lacking = ("ends", "start") if marks_end else ("starts", "end")
            raise UnclearTable(
                f"Row {self._sheet.rows[channel.start]}: the {given} alone do not show how long each reading is. "
                f"Add a column named {lacking}, or say how long they are."
            )
        return marks[channel] - lengths if marks_end else marks[channel] + lengths

    @cached_property
    def _unsettled_marks(self) -> Ints:
        return self._whole.intervals(self._sheet).start

    def _refuse_crowded_times(self, marks: Ints) -> None:
        times = len(self._channels.edges) - 1 + int(np.count_nonzero(self._channels.steps(marks)))
        is_revised = Role.REVISED in self._whole.layout.roles
        if len(marks) >= max(FEWEST_CROWDED_ROWS, ROWS_TO_A_TIME * times) and not is_revised:
            raise UnclearTable(
                "Many rows have the same date and time. Say which column tells them apart, such as an hour or a meter."
            )

    def _usable(self, intervals: Intervals, amounts: list[Amounts]) -> Bools:
        has_value = np.any([column.given for column in amounts], axis=0)
        is_missing = read_missing(self._sheet)
        self._ignore(is_missing, "The reading is marked as missing.")
        self._ignore(~has_value & ~is_missing, "The row has no value.")
        phantoms = np.zeros_like(has_value)
        is_skipped = intervals.change > 0
        if is_skipped.any():
            has_energy = np.any([column.wh != 0 for column in amounts], axis=0)
            for channel in self._channels.having(is_skipped):
                phantoms[channel] = self._phantoms(intervals, channel, has_value[channel], has_energy[channel])
            self._ignore(phantoms, "The clock skips this time when daylight saving begins.")
            if (phantoms & has_energy).any() and not self._whole.are_totals:
                self._collector.assume(
                    "The file has use in the hour that daylight saving skips, which we left out. "
                    "If its clock stays on standard time all year, say that its time zone is CST."
                )
        return np.asarray(has_value & ~phantoms)

    def _phantoms(self, intervals: Intervals, channel: slice, has_value: Bools, has_energy: Bools) -> Bools:
        phantoms = intervals.phantoms(channel, has_value)
        if self._whole.clock.marks_end:
            # The hour that ends at 2:00 is real. It is the one that ends at 3:00 that may be filled with a zero.
            marks = intervals.start[channel]
            for index in np.flatnonzero(phantoms & has_energy & (marks % HOUR == 0)).tolist():
                filler = has_value & ~has_energy & (marks == marks[index])
                phantoms |= filler
                phantoms[index] = not filler.any()
        return phantoms

    def _from_totals(self, reads: Draft, keep: Bools, *, may_fall: bool) -> tuple[Draft, Bools]:
        """Each read becomes the reading that it closes."""
        draft = replace(reads, start=reads.end.copy(), wh=reads.wh.copy(), estimated=reads.estimated.copy())
        closes = np.zeros_like(keep)
        for channel in self._channels:
            own = self._distinct_reads(reads, channel.start + np.flatnonzero(keep[channel]))
            if len(own) == 1:
                self._ignore_row(own[0], "One register read alone does not show the use. It needs the one before.")
            found = differences(reads.end[own], reads.wh[own], one_kwh=KWH * 10**self._places, may_fall=may_fall)
            opening = own[found.opening]
            closing = own[found.closing]
            draft.start[closing] = reads.end[opening]
            draft.wh[closing] = found.amount
            draft.estimated[closing] |= reads.estimated[opening]
            closes[closing] = True
            for index, reason in found.ignored.items():
                self._ignore_row(own[index], reason)
            if found.has_rolled_over:
                self._collector.assume("A register passes its last digit, and we took it to have rolled over.")
        return draft, closes

    def _distinct_reads(self, reads: Draft, indexes: Ints) -> Ints:
        """In order of time, and each time once."""
        ranking = np.lexsort((reads.estimated[indexes], -reads.revised[indexes], reads.end[indexes]))
        indexes = indexes[ranking]
        repeats = np.flatnonzero(np.diff(reads.end[indexes]) == 0) + 1
        for earlier, later in zip(indexes[repeats - 1].tolist(), indexes[repeats].tolist(), strict=True):
            is_outranked = (
                reads.estimated[later] > reads.estimated[earlier] or reads.revised[later] < reads.revised[earlier]
            )
            if reads.wh[earlier] != reads.wh[later] and not is_outranked:
                problem = f"it gives another register read for the time of row {reads.rows[earlier]}. Remove one."
                raise self._collector.refusal(reads.rows[later], problem)
            self._ignore_row(later, f"Row {reads.rows[earlier]} has the register read for this time.")
        return np.delete(indexes, repeats)

    def _with_price_periods_added(self, draft: Draft, keep: Bools) -> tuple[Draft, Bools]:
        """Where a day or a bill has a row for each price period, the first of its rows takes the sum."""
        labels = [column for column in self._sheet.kinds if are_price_periods(column.texts)]
        if not labels:
            return draft, keep
        own = np.flatnonzero(keep)
        spans = np.column_stack((self._channels.channel, draft.start, draft.end))[own]
        _, firsts, span = np.unique(spans, axis=0, return_index=True, return_inverse=True)
        if len(firsts) == len(own):
            return draft, keep
        if len(np.unique(np.column_stack((span, labels[0].codes[own])), axis=0)) < len(own):
            raise UnclearTable(f"A price period in {quoted(labels[0].name)} has two rows for one time. Remove one.")
        summed = replace(draft, wh=np.zeros_like(draft.wh), estimated=np.zeros_like(keep))
        np.add.at(summed.wh, own[firsts][span], draft.wh[own])
        np.logical_or.at(summed.estimated, own[firsts][span], draft.estimated[own])
        self._collector.assume(f"We added up the rows for the price periods in {quoted(labels[0].name)}.")
        return summed, np.isin(np.arange(len(keep)), own[firsts])

    def _warn_of_lone_registers(self, wh: Ints) -> None:
        """The table as a whole holds use, but one meter among many may still have been sent as totals."""
        channels = self._channels
        if not self._whole.names_meters or self._whole.layout.mapping.values:
            return
        steps = np.append(channels.steps(wh), 0)
        firsts = channels.edges[:-1]
        rises = np.add.reduceat(steps > 0, firsts, dtype=np.int64)
        falls = np.add.reduceat(steps < 0, firsts, dtype=np.int64)
        for index in np.flatnonzero((np.minimum(rises, falls) == 0) & (rises + falls >= LONG_RUN)).tolist():
            own = wh[firsts[index] : channels.edges[index + 1]]
            if int(own.min()) * int(rises[index] + falls[index]) >= TIMES_THE_STEP * int(np.ptp(own)):
                meter = quoted(channels.meter_names[channels.meter[firsts[index]]])
                self._collector.assume(
                    f"The values of meter {meter} run like a register's totals. We took them as use."
                )

    def _multiplied(self, fine: Ints, keep: Bools) -> Ints:
        """In whole watt-hours, with halves away from zero."""
        rows = self._sheet.rows
        title = Column("multiplier", [self._whole.layout.titles.multiplier], np.zeros(len(rows), np.int32), rows)
        multipliers = read_multipliers(self._sheet.get(Role.MULTIPLIER) or title, keep)
        if (multipliers[keep] != 10**MULTIPLIER_PLACES).any():
            self._collector.assume(
                "We multiplied the values by the file's multiplier, taking it to be not yet applied."
            )
        # Python's own integers, because the product can pass 64 bits.
        scale = 10 ** (FINER_PLACES + MULTIPLIER_PLACES)
        size = (np.abs(fine).astype(np.object_) * multipliers.astype(np.object_) + scale // 2) // scale
        wh: Ints = np.sign(fine) * np.minimum(size, LARGEST_PRODUCT).astype(np.int64)
        return wh

    def _by_flow(self, column_flow: Flow, rows: Bools) -> dict[Flow, Bools]:
        is_received = self._channels.is_received
        if is_received is None:
            return {column_flow: rows}
        return {Flow.DELIVERED: rows & ~is_received, Flow.RECEIVED: rows & is_received}

    def _ignore(self, rows: Bools, reason: str) -> None:
        for index in np.flatnonzero(rows).tolist():
            self._ignore_row(index, reason)

    def _ignore_row(self, index: int, reason: str) -> None:
        meter = self._channels.meter_names[self._channels.meter[index]]
        self._collector.ignore(self._sheet.rows[index], reason, meter)
