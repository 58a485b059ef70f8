"""Reads usage from the rows of a CSV or a sheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import chain
from string import ascii_letters

import numpy as np
from numpy.typing import NDArray

from accounts.files import (
    HEADER_WITHIN_ROWS,
    Column,
    DateStyle,
    NumberStyle,
    UnreadableFile,
    Upload,
    looks_like_date,
    read_columns,
)
from accounts.usage.readings import Bools, Ints

from .clock import Intervals, Times
from .collector import Collector
from .drafts import Draft, Flow
from .layouts import ENERGY_UNITS, Layout, Role, is_header, other_measure, read_layout, words
from .lengths import infer_ends

MAX_METER_ID = 100

BLANKS = {"", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan"}
DIGIT = re.compile(r"\d")
HOUR_OF_DAY = re.compile(r"(\d\d?):")
TOTAL = re.compile(r"(grand |sub)?totals?\b|sum\b", re.IGNORECASE)
ESTIMATE_NOTE = re.compile(r"(?<!not )\bestimated?\b", re.IGNORECASE)
# Whether each word marks the energy delivered, and the energy received, as an estimate.
ESTIMATES = {
    **dict.fromkeys(("", "no", "n", "false", "0", "a", "actual"), (False, False)),
    **dict.fromkeys(("yes", "y", "true", "1", "e", "estimated"), (True, True)),
    "delivered": (True, False),
    "received": (False, True),
}
IS_RECEIVED = {
    **dict.fromkeys(("consumption", "delivered", "import"), False),
    **dict.fromkeys(("surplusgeneration", "generation", "received", "export"), True),
}

Index = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Sheet:
    """The columns that we use, by what they mean."""

    layout: Layout
    columns: dict[int, Column]

    def get(self, role: Role) -> Column | None:
        return self.columns[self.layout.roles[role]] if role in self.layout.roles else None

    def having(self, *roles: Role) -> list[Column]:
        return [column for role in roles if (column := self.get(role))]

    @property
    def energy(self) -> dict[Flow, Column]:
        return {flow: self.columns[column.position] for flow, column in self.layout.energy.items()}

    @property
    def rows(self) -> Ints:
        return next(iter(self.columns.values())).rows

    def meter_at(self, index: int) -> str:
        return _meter_id(column.text_at(index)) if (column := self.get(Role.METER)) else ""

    def without(self, unwanted: Bools) -> "Sheet":
        if not unwanted.any():
            return self
        return Sheet(self.layout, {position: column[~unwanted] for position, column in self.columns.items()})


@dataclass(frozen=True, slots=True)
class Amounts:
    """One column of energy."""

    wh: Ints
    given: Bools
    estimated: Bools


def read_table(upload: Upload, collector: Collector) -> None:
    table = upload.table(is_header)
    if table is None:
        raise UnreadableFile(
            f"None of the first {HEADER_WITHIN_ROWS} rows is a header that we know. It must name when each reading "
            "starts and its energy, like: start,delivered_kwh,received_kwh"
        )
    layout = read_layout(table.header)
    for what in filter(None, map(other_measure, table.header)):
        collector.ignore(table.header_row, f"A column holds {what}, not electric energy by interval.")
    sheet = Sheet(layout, read_columns(table, layout.positions))
    sheet = _without_other_measures(_without_remarks(sheet, collector), collector)
    if len(sheet.rows):
        parsed = ParsedSheet(sheet, table.separator, collector)
        for meter, index in _meters(sheet):
            collector.add_meter(meter, parsed.drafts(meter, index))


class ParsedSheet:
    """Every row's values, parsed once for the whole table and then dealt out by meter."""

    def __init__(self, sheet: Sheet, separator: str, collector: Collector) -> None:
        dates = _date_style(sheet)
        self._rows = sheet.rows
        self._intervals = _intervals(sheet, dates)
        self._revised = _revisions(sheet, dates)
        self._is_received = _directions(sheet)
        self._amounts = _amounts(sheet, self._is_received, separator)
        self._collector = collector

    def drafts(self, meter: str, index: Index) -> dict[Flow, Draft]:
        if self._is_received is None:
            return self._series(meter, index)
        received = self._is_received[index]
        parts = {Flow.DELIVERED: index[~received], Flow.RECEIVED: index[received]}
        return {flow: self._series(meter, part)[Flow.UNSTATED] for flow, part in parts.items() if len(part)}

    def _series(self, meter: str, index: Index) -> dict[Flow, Draft]:
        """A draft for each column of energy, from rows that follow one another in time."""
        rows, revised = self._rows[index], self._revised[index]
        start, end = self._intervals.select(index)
        if end is None:
            end = self._inferred_ends(start, index)
        given = {flow: column.given[index] for flow, column in self._amounts.items()}
        has_value = reduce(np.logical_or, given.values())
        usable = has_value.copy()
        usable[has_value] = ~self._intervals.phantoms(index[has_value])
        if not usable.all():
            self._ignore(rows[~has_value], "The row has no value.", meter)
            self._ignore(rows[has_value & ~usable], "The clock skips this time when daylight saving begins.", meter)

        drafts = {}
        for flow, column in self._amounts.items():
            draft = Draft(rows, start, end, column.wh[index], column.estimated[index], revised)
            keep = usable & given[flow]
            drafts[flow] = draft if keep.all() else draft[keep]
            # A column that is blank all the way down is a direction that the meter lacks.
            if 0 < len(drafts[flow]) < len(draft):
                self._ignore(rows[usable & ~keep], f"The {flow.noun} is blank.", meter)
        return drafts

    def _inferred_ends(self, start: Ints, index: Index) -> Ints:
        end = infer_ends(start)
        if end is None and self._ends_by_whole_file is not None:
            end = self._ends_by_whole_file[index] + (start - self._intervals.start[index])
        if end is None:
            problem = "the starts alone do not show how long each reading is. Add a column named end."
            raise self._collector.refusal(self._rows[index[0]], problem)
        return end

    @cached_property
    def _ends_by_whole_file(self) -> Ints | None:
        """For a meter with too few rows to show a step of its own."""
        return infer_ends(self._intervals.start)

    def _ignore(self, rows: Ints, reason: str, meter: str) -> None:
        for row in rows:
            self._collector.ignore(row, reason, meter)


def _without_remarks(sheet: Sheet, collector: Collector) -> Sheet:
    """Drop totals, footnotes, units and repeats of the header. A reading with a bad date stays, to be refused."""
    when = sheet.having(Role.DATE, Role.START)[0]
    undated = ~when.where(looks_like_date)
    if not undated.any():
        return sheet
    is_total = np.any([column.where(TOTAL.match) for column in sheet.columns.values()], axis=0)
    no_energy = np.all([~column.where(DIGIT.search) for column in sheet.energy.values()], axis=0)
    remarks = undated & (is_total | no_energy)
    for row in sheet.rows[remarks]:
        collector.ignore(row, "The row is not a reading.")
    return sheet.without(remarks)


def _without_other_measures(sheet: Sheet, collector: Collector) -> Sheet:
    for role in (Role.SERVICE, Role.UNIT):
        if column := sheet.get(role):
            measures = {text: what for text in column.texts if (what := other_measure(text))}
            other = column.where(measures.get)
            for index in np.flatnonzero(other).tolist():
                collector.ignore_other(sheet.rows[index], measures[column.text_at(index)], sheet.meter_at(index))
            sheet = sheet.without(other)
    return sheet


def _date_style(sheet: Sheet) -> DateStyle:
    columns = sheet.having(Role.DATE, Role.START, Role.END_DATE, Role.END, Role.REVISED)
    texts = chain.from_iterable(column.texts for column in columns)
    starts = chain.from_iterable(column.texts for column in sheet.having(Role.DATE, Role.START))
    hours = {match[1] for text in starts if (match := HOUR_OF_DAY.search(text))}
    # Readings through the day come in runs of days. Readings once a day may be a month apart.
    return DateStyle.of(texts, expect_consecutive_days=len(hours) > 1)


def _intervals(sheet: Sheet, dates: DateStyle) -> Intervals:
    starts = Times.read(sheet.having(Role.DATE, Role.START), dates)
    end_columns = sheet.having(Role.END_DATE, Role.END)
    return Intervals.read(starts, Times.read(end_columns, dates) if end_columns else None, sheet.rows)


def _revisions(sheet: Sheet, dates: DateStyle) -> Ints:
    def rank(text: str) -> int:
        day, seconds, offset = dates.stamp(text) if text else (None, None, None)
        return (day.toordinal() * 86_400 if day else 0) + (seconds or 0) - (offset or 0)

    column = sheet.get(Role.REVISED)
    return column.parse(rank) if column else np.zeros_like(sheet.rows)


def _directions(sheet: Sheet) -> Bools | None:
    """Which rows are energy received, in a layout that has a row for each direction."""

    def is_received(text: str) -> bool:
        if (name := "".join(words(text))) not in IS_RECEIVED:
            raise ValueError("is not a direction. Write Consumption or Surplus Generation.")
        return IS_RECEIVED[name]

    column = sheet.get(Role.DIRECTION)
    if column is None or list(sheet.layout.energy) != [Flow.UNSTATED]:
        return None
    return column.parse(is_received).astype(np.bool_)


def _amounts(sheet: Sheet, is_received: Bools | None, separator: str) -> dict[Flow, Amounts]:
    numbers = (text.rstrip(ascii_letters) for column in sheet.energy.values() for text in column.texts)
    style = NumberStyle.of(numbers, separator)

    def watt_hours(text: str, unit: str) -> int:
        return style.scaled(text.lower().removesuffix(unit), ENERGY_UNITS[unit])

    delivered_estimates, received_estimates = _estimates(sheet)
    amounts = {}
    for flow, column in sheet.energy.items():
        given = ~column.where(_is_blank)
        wh = np.zeros_like(sheet.rows)
        for unit, in_unit in _units(sheet, flow, given).items():
            wh[in_unit] = column[in_unit].parse(partial(watt_hours, unit=unit))
        received = flow is Flow.RECEIVED if is_received is None else is_received
        amounts[flow] = Amounts(wh, given, np.where(received, received_estimates, delivered_estimates))
    return amounts


def _units(sheet: Sheet, flow: Flow, given: Bools) -> dict[str, Bools]:
    """Which of the given values are in each unit: the row's own, or else the heading's."""
    heading = sheet.layout.energy[flow].unit
    column = sheet.get(Role.UNIT)
    if column is None:
        return {heading: given}
    known = list(ENERGY_UNITS)

    def number(text: str) -> int:
        if (unit := text.lower().rstrip(".") or heading) not in known:
            raise ValueError("is not a unit that we know. Energy must be in Wh, kWh or MWh.")
        return known.index(unit)

    numbers = np.full_like(sheet.rows, -1)
    numbers[given] = column[given].parse(number)
    return {unit: numbers == index for index, unit in enumerate(known)}


def _estimates(sheet: Sheet) -> Bools:
    """Which rows are estimates of energy delivered, and which of energy received."""

    def marks(text: str) -> tuple[bool, bool]:
        if text.lower() not in ESTIMATES:
            raise ValueError("does not say whether the reading is an estimate. Write yes or no.")
        return ESTIMATES[text.lower()]

    estimates = np.zeros((2, len(sheet.rows)), dtype=np.bool_)
    if column := sheet.get(Role.ESTIMATED):
        estimates |= column.parse(marks).T.astype(np.bool_)
    if column := sheet.get(Role.NOTES):
        estimates |= column.where(ESTIMATE_NOTE.search)
    return estimates


def _meters(sheet: Sheet) -> Iterator[tuple[str, Index]]:
    """Each meter with its rows, both in the order of the file."""
    column = sheet.get(Role.METER)
    if column is None or not any(column.texts):
        return iter([("", np.arange(len(sheet.rows)))])
    numbers: dict[str, int] = {}

    def number(text: str) -> int:
        meter = _meter_id(text)
        if not meter or len(meter) > MAX_METER_ID or not meter.isprintable():
            raise ValueError("does not name a meter. Every row needs its meter's number.")
        return numbers.setdefault(meter, len(numbers))

    meters = column.parse(number)
    order, stops = np.argsort(meters, kind="stable"), np.bincount(meters).cumsum().tolist()
    return ((meter, order[first:stop]) for meter, first, stop in zip(numbers, [0, *stops], stops, strict=False))


def _is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def _meter_id(text: str) -> str:
    return text.removeprefix("'").strip()
