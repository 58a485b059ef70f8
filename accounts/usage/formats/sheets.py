"""The cells of a usage table, by what their columns mean."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from accounts.files import TOTAL, Column, DateStyle, NumberStyle, UnclearTable, UnreadableFile, looks_like_date
from accounts.usage.readings import Bools, Ints

from .clock import ABSENT, DAY, HOUR, TimeParser, Times, split_span
from .collector import Collector
from .drafts import Flow
from .labels import Quality, direction_in, is_blank, quality_in
from .layouts import EnergyColumn, Layout
from .mapping import Role
from .time_columns import CLOCK_ROLES, HOUR_NUMBER, TIME_ROLES
from .vocabulary import ENERGY_UNITS, ESTIMATE_WORDS, other_measure, unit_in, words

MAX_METER_ID = 100
MULTIPLIER_PLACES = 6
MAX_MULTIPLIER = 1_000_000
# A step for times that are written like 0015 and 2400, which count nothing.
HOURS_AND_MINUTES = 0

# Only under a heading of direction. Elsewhere an E is electricity or an estimate.
IMPORT_AND_EXPORT = {"i": Flow.DELIVERED, "e": Flow.RECEIVED}
DIGIT = re.compile(r"\d")
ESTIMATE_NOTE = re.compile(r"(?<!not )\bestimated?\b", re.IGNORECASE)
# Under a heading such as "estimated": whether each word marks the energy delivered, and the energy received.
ESTIMATES = {
    **dict.fromkeys(("no", "n", "false", "0"), (False, False)),
    **dict.fromkeys(("yes", "y", "true", "1", "x", "*"), (True, True)),
    "delivered": (True, False),
    "received": (False, True),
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
    def energy_parts(self) -> list[Column]:
        return [self.columns[part.position] for part in self.layout.energy_parts]

    @property
    def kinds(self) -> list[Column]:
        return [self.columns[position] for position in self.layout.kinds]

    @property
    def has_value(self) -> Bools:
        return np.asarray(np.any([~column.where(is_blank) for column in self.energy_parts], axis=0))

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


def dated_at(layout: Layout) -> int:
    """The position of the column whose date or time shows that a row is a reading."""
    return layout.headings_of(Role.DATE, Role.PERIOD, Role.START, Role.END_DATE, *TIME_ROLES)[0].position


def only_readings(sheet: Sheet, collector: Collector) -> Sheet:
    sheet = _without_remarks(sheet, collector)
    sheet = _without_other_measures(sheet, collector)
    return _without_unwanted(sheet, collector)


def _without_remarks(sheet: Sheet, collector: Collector) -> Sheet:
    """Drop totals, footnotes, units and repeats of the header. A reading with a bad date stays, to be refused."""
    when = sheet.columns[dated_at(sheet.layout)]
    undated = ~when.where(looks_like_date)
    if not undated.any():
        return sheet
    is_total = np.any([column.where(TOTAL.match) for column in sheet.columns.values()], axis=0)
    is_total |= when.where(lambda text: "total" in text.lower())
    no_energy = np.all([~column.where(DIGIT.search) for column in sheet.energy_parts], axis=0)
    remarks = undated & (is_total | no_energy)
    for row in np.unique(sheet.rows[remarks]):
        collector.ignore(row, "The row is not a reading.")
    return sheet.without(remarks)


def _without_other_measures(sheet: Sheet, collector: Collector) -> Sheet:
    labels = sheet.layout.headings_of(Role.UNIT, Role.DIRECTION)
    for position in (*sheet.layout.kinds, *(heading.position for heading in labels)):
        column = sheet.columns[position]
        measures = {text: other_measure(text) or "" for text in column.texts}
        other = column.where(measures.get)
        for index in np.flatnonzero(other).tolist():
            collector.ignore_other(sheet.rows[index], measures[column.text_at(index)], sheet.meter_at(index))
        sheet = sheet.without(other)
    return sheet


def _without_unwanted(sheet: Sheet, collector: Collector) -> Sheet:
    for position, reasons in sheet.layout.unwanted.items():
        column = sheet.columns[position]
        unwanted = column.where(reasons.get)
        for index in np.flatnonzero(unwanted).tolist():
            collector.ignore(sheet.rows[index], reasons[column.text_at(index)], sheet.meter_at(index))
        sheet = sheet.without(unwanted)
    return sheet


def read_times(
    sheet: Sheet, dates: DateStyle, step: int = HOUR, parser: TimeParser | None = None
) -> tuple[Times, Times | None]:
    """The starts and the ends, or else the only times that there are. Bare numbers count `step`s from midnight."""
    layout = sheet.layout

    def times(roles: list[Role], half: int) -> Times:
        """`half` picks the start or the end from a column that holds both."""
        numbered = [role for role in roles if layout.roles[role] in layout.numbered]
        written = [
            _half_of(column, half) if role is Role.PERIOD else column
            for role, column in zip(roles, sheet.having(*roles), strict=True)
            if role not in numbered
        ]
        found = Times.read(written, dates, parser) if written else Times(*np.full((3, len(sheet.rows)), ABSENT))
        for column in sheet.having(*numbered):
            found = replace(found, seconds=column.parse(partial(_into_day, step=step), UnclearTable))
        return found

    opening = [role for role in (Role.DATE, *CLOCK_ROLES) if role in layout.roles]
    closing = [role for role in (Role.END_DATE, Role.END, Role.PERIOD) if role in layout.roles]
    if layout.has_only_ends:
        return times([*closing, *opening], half=1), None
    return times(opening, half=0), times(closing, half=1) if closing else None


def _half_of(period: Column, half: int) -> Column:
    def check(text: str) -> int:
        if not split_span(text):
            raise ValueError("is not a start and an end. Write it like 2025-07-31 14:00 to 2025-07-31 15:00.")
        return 0

    period.parse(check, UnclearTable)
    return replace(period, texts=[span[half] for span in map(split_span, period.texts) if span])


def _into_day(text: str, step: int) -> int:
    match = HOUR_NUMBER.fullmatch(text)
    if match:
        hours, minutes = divmod(int(match[1]), 100)
        seconds = hours * HOUR + minutes * 60 if step == HOURS_AND_MINUTES else int(match[1]) * step
        if seconds <= DAY + HOUR and (minutes < 60 or step != HOURS_AND_MINUTES):
            return seconds
    raise ValueError("is not the number of an hour. Write it from 0 to 23, or from 1 to 24.")


def read_revisions(sheet: Sheet, dates: DateStyle) -> Ints:
    def rank(text: str) -> int:
        day, seconds, offset = dates.stamp(text) if text else (None, None, None)
        return (day.toordinal() * 86_400 if day else 0) + (seconds or 0) - (offset or 0)

    column = sheet.get(Role.REVISED)
    return column.parse(rank) if column else np.zeros_like(sheet.rows)


def read_directions(sheet: Sheet) -> Bools | None:
    """Which rows are energy received, in a layout that has a row for each direction."""

    def is_received(text: str) -> bool:
        flow = direction_in(text) or IMPORT_AND_EXPORT.get(text.lower())
        if flow is None:
            raise ValueError("is not a direction. Write Delivered or Received.")
        return flow is Flow.RECEIVED

    column = sheet.get(Role.DIRECTION)
    if column is None or list(sheet.layout.energy) != [Flow.UNSTATED]:
        return None
    return column.parse(is_received, UnclearTable).astype(np.bool_)


def read_amounts(sheet: Sheet, is_received: Bools | None, style: NumberStyle, places: int = 0) -> dict[Flow, Amounts]:
    """In watt-hours times 10**places. A row that is marked as missing gives nothing."""
    delivered_estimates, received_estimates = _estimates(sheet)
    is_present = ~read_missing(sheet)
    amounts = {}
    for flow, energy in sheet.layout.energy.items():
        wh = np.zeros_like(sheet.rows)
        any_given = np.zeros_like(is_present)
        for part in energy.parts:
            column = sheet.columns[part.position]
            given = is_present & ~column.where(is_blank)
            any_given |= given
            for unit, in_unit in _units(sheet, part, given).items():
                parse = partial(_amount, style, unit, ENERGY_UNITS[unit] + places)
                wh[in_unit] += column[in_unit].parse(parse, _refusal_for(column))
        received = flow is Flow.RECEIVED if is_received is None else is_received
        amounts[flow] = Amounts(wh, any_given, np.where(received, received_estimates, delivered_estimates))
    return amounts


@lru_cache(maxsize=2**13)
def _amount(style: NumberStyle, unit: str, places: int, text: str) -> int:
    return style.scaled(text.lower().removesuffix(unit), places)


def _refusal_for(column: Column) -> type[UnreadableFile]:
    """One bad cell is a slip. A column with no figures is the wrong column."""
    return UnreadableFile if any(map(DIGIT.search, column.texts)) else UnclearTable


def _units(sheet: Sheet, energy: EnergyColumn, given: Bools) -> dict[str, Bools]:
    """Which of the given values are in each unit: the one that a person gave, the row's own, or the heading's."""
    column = sheet.get(Role.UNIT)
    if column is None or sheet.layout.mapping.unit:
        return {energy.unit: given}
    known = list(ENERGY_UNITS)

    def number(text: str) -> int:
        unit = energy.unit if is_blank(text) else unit_in(text)
        if unit not in known:
            raise ValueError("is not a unit that we know. Energy must be in Wh, kWh or MWh.")
        return known.index(unit)

    numbers = np.full_like(sheet.rows, -1)
    numbers[given] = column[given].parse(number, UnclearTable)
    return {unit: numbers == index for index, unit in enumerate(known)}


def asks_if_estimated(layout: Layout) -> bool:
    """Whether "yes" in the column of quality means an estimate. Under "Valid" it would not."""
    return any(heading.words & ESTIMATE_WORDS for heading in layout.headings_of(Role.QUALITY))


def _estimates(sheet: Sheet) -> Bools:
    """Which rows are estimates of energy delivered, and which of energy received."""

    def marks(text: str) -> tuple[bool, bool]:
        if text.lower() not in ESTIMATES and not is_blank(text) and not quality_in(text):
            raise ValueError("does not say whether the reading is an estimate. Write yes or no.")
        return ESTIMATES.get(text.lower(), (False, False))

    estimates = np.zeros((2, len(sheet.rows)), dtype=np.bool_)
    estimates |= _marked(sheet, Quality.ESTIMATED)
    for column in sheet.having(Role.QUALITY) if asks_if_estimated(sheet.layout) else ():
        estimates |= column.parse(marks, UnclearTable).T.astype(np.bool_)
    for column in sheet.having(Role.NOTES):
        estimates |= column.where(ESTIMATE_NOTE.search)
    return estimates


def read_missing(sheet: Sheet) -> Bools:
    missing = _marked(sheet, Quality.MISSING)
    for column in sheet.having(Role.NOTES):
        # A longer note may be about anything.
        missing |= column.where(lambda text: len(words(text)) <= 3 and quality_in(text) is Quality.MISSING)
    return missing


def _marked(sheet: Sheet, quality: Quality) -> Bools:
    marked = np.zeros(len(sheet.rows), np.bool_)
    for column in sheet.having(Role.QUALITY):
        marked |= column.where(lambda text: quality_in(text) is quality)
    for column in sheet.kinds:
        # Under "Type", a lone E is as likely to be electricity as an estimate.
        marked |= column.where(lambda text: len(text) > 1 and quality_in(text) is quality)
    return marked


def read_multipliers(column: Column, given: Bools) -> Ints:
    """Times 10**MULTIPLIER_PLACES."""
    style = NumberStyle.of(column.texts)

    def multiplier(text: str) -> int:
        value = style.scaled(text.lower().strip("x× "), MULTIPLIER_PLACES)
        if not 0 < value <= MAX_MULTIPLIER * 10**MULTIPLIER_PLACES:
            raise ValueError(f"is not a multiplier. It must be more than 0, and no more than {MAX_MULTIPLIER:,}.")
        return value

    multipliers = np.zeros_like(column.rows)
    multipliers[given] = column[given].parse(multiplier, UnclearTable)
    return multipliers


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


def meter_id(text: str) -> str:
    return text.removeprefix("'").strip()
