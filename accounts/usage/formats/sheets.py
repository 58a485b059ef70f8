"""The cells of a usage table, by what their columns mean."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from accounts.files import TOTAL, Column, DateStyle, NumberStyle, looks_like_date
from accounts.usage.readings import Bools, Ints

from .clock import Times
from .collector import Collector
from .drafts import Flow
from .layouts import ENERGY_UNITS, Layout, Role, other_measure, words

MAX_METER_ID = 100

BLANKS = {"", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan"}
DIGIT = re.compile(r"\d")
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
        return meter_id(column.text_at(index)) if (column := self.get(Role.METER)) else ""

    def without(self, unwanted: Bools) -> "Sheet":
        if not unwanted.any():
            return self
        return Sheet(self.layout, {position: column[~unwanted] for position, column in self.columns.items()})

    def in_order(self, order: NDArray[np.intp]) -> "Sheet":
        rows = self.rows[order]
        columns = {at: Column(each.name, each.texts, each.codes[order], rows) for at, each in self.columns.items()}
        return Sheet(self.layout, columns)


@dataclass(frozen=True, slots=True)
class Amounts:
    """One column of energy."""

    wh: Ints
    given: Bools
    estimated: Bools


def only_readings(sheet: Sheet, collector: Collector) -> Sheet:
    return _without_other_measures(_without_remarks(sheet, collector), collector)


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


def read_times(sheet: Sheet, dates: DateStyle) -> tuple[Times, Times | None]:
    """The starts and, if the table gives them, the ends."""
    starts, ends = sheet.having(Role.DATE, Role.START), sheet.having(Role.END_DATE, Role.END)
    return Times.read(starts, dates), Times.read(ends, dates) if ends else None


def read_revisions(sheet: Sheet, dates: DateStyle) -> Ints:
    def rank(text: str) -> int:
        day, seconds, offset = dates.stamp(text) if text else (None, None, None)
        return (day.toordinal() * 86_400 if day else 0) + (seconds or 0) - (offset or 0)

    column = sheet.get(Role.REVISED)
    return column.parse(rank) if column else np.zeros_like(sheet.rows)


def read_directions(sheet: Sheet) -> Bools | None:
    """Which rows are energy received, in a layout that has a row for each direction."""

    def is_received(text: str) -> bool:
        if (name := "".join(words(text))) not in IS_RECEIVED:
            raise ValueError("is not a direction. Write Consumption or Surplus Generation.")
        return IS_RECEIVED[name]

    column = sheet.get(Role.DIRECTION)
    if column is None or list(sheet.layout.energy) != [Flow.UNSTATED]:
        return None
    return column.parse(is_received).astype(np.bool_)


def read_amounts(sheet: Sheet, is_received: Bools | None, style: NumberStyle) -> dict[Flow, Amounts]:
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


def read_meters(sheet: Sheet) -> tuple[list[str], Ints]:
    """The meters in the order that they appear, and which of them each row is for."""
    numbers: dict[str, int] = {}

    def number(text: str) -> int:
        meter = meter_id(text)
        if not meter or len(meter) > MAX_METER_ID or not meter.isprintable():
            raise ValueError("does not name a meter. Every row needs its meter's number.")
        return numbers.setdefault(meter, len(numbers))

    of_rows = sheet.columns[sheet.layout.roles[Role.METER]].parse(number)
    return list(numbers), of_rows


def _is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def meter_id(text: str) -> str:
    return text.removeprefix("'").strip()
