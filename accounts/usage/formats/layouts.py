"""What the columns of a usage table mean, told from its headings, its first rows and the titles above it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from accounts.files import UnclearTable, UnreadableFile, WrongFile, find_zone, quoted

from .drafts import Flow
from .energy_columns import find_energy_columns, is_dial, names_a_quantity
from .headings import Heading, names, said_twice
from .labels import are_price_periods, describes_a_reading, is_unit, length_in
from .mapping import ENERGY_ROLES, Role, UsageMapping
from .time_columns import TIME_ROLES, Shape, find_time_columns, names_a_time, shape_of
from .titles import Titles
from .vocabulary import (
    ESTIMATE_WORDS,
    LENGTH_WORDS,
    NUMBER_WORDS,
    READING_WORDS,
    USAGE_WORDS,
    flow_in,
    other_measure,
    unit_in,
    words,
    zone_in,
)

__all__ = ["EnergyColumn", "Layout", "Role", "is_header", "other_measure", "read_layout", "words", "work_out_layout"]

FIGURE = re.compile(r"\d+[-/.:][-/.: \d]+")
MULTIPLIED_ALREADY = "we took use that is billed, or stands beside a meter's readings, to be multiplied already"

DIRECTION_PAIRS = ({"import", "export"}, {"i", "e"}, {"delivered", "received"}, {"del", "rec"}, {"d", "r"})
_ABOUT_THE_READING = {*READING_WORDS, *USAGE_WORDS, "meter", "data", "interval", "of", "code", "flag"}
# A heading has the role if it has one of the first words, and no others but the second.
ROLE_WORDS = {
    Role.METER: ({"meter", "esi"}, {*NUMBER_WORDS, "electric"}),
    Role.UNIT: ({"unit", "units", "uom"}, {*_ABOUT_THE_READING, "measure", "measurement"}),
    Role.ZONE: ({"zone", "tz", "offset"}, {"time", "utc", "gmt", "local", "name"}),
    Role.MULTIPLIER: (
        {"multiplier", "mult", "multiplying", "scale", "scaling", "constant", "ratio"},
        {"meter", "mtr", "billing", "kwh", "ct", "register", "factor"},
    ),
    Role.DIRECTION: ({"direction"}, {*_ABOUT_THE_READING, "flow", "power"}),
    Role.QUALITY: ({*ESTIMATE_WORDS, "quality", "status", "validity"}, {*_ABOUT_THE_READING, "actual", "or", "is"}),
    Role.KIND: ({"type", "channel", "flow", "commodity", "resource"}, {*_ABOUT_THE_READING, "service", *NUMBER_WORDS}),
    Role.NOTES: ({"note", "notes", "comment", "comments", "remarks"}, set()),
    Role.REVISED: ({"revision", "revised"}, {"date", "time"}),
    Role.LENGTH: (LENGTH_WORDS, {"interval", "billing", "bill", "service", "period", "number", "of", "in", "min", "s"}),
}


@dataclass(frozen=True, slots=True)
class EnergyColumn:
    position: int
    unit: str  # Empty where each row gives its own.
    # Other price periods, whose energy is added to this one's.
    added: tuple["EnergyColumn", ...] = ()

    @property
    def parts(self) -> tuple["EnergyColumn", ...]:
        return (self, *self.added)


@dataclass(frozen=True, slots=True)
class Layout:
    roles: dict[Role, int]
    energy: dict[Flow, EnergyColumn]
    # Columns that may say what a row measures, its direction or its quality. There can be several.
    kinds: tuple[int, ...] = ()
    headings: tuple[Heading, ...] = ()
    titles: Titles = field(default_factory=Titles)
    mapping: UsageMapping = field(default_factory=UsageMapping)
    # The zone of times that give none, as it was named. Empty means Central.
    zone: str = ""
    # The time columns that hold bare numbers, such as 1 to 24.
    numbered: frozenset[int] = frozenset()
    # Why each column that could have mattered is not used, as the end of a sentence.
    left_out: dict[Heading, str] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    # Cells that mark a row as not wanted, by the position of their column, each with the reason.
    unwanted: dict[int, dict[str, str]] = field(default_factory=dict)
    # A column says that the rows are a register's reads.
    is_register: bool = False
    # A column says that they are the use in each interval.
    is_use: bool = False

    @property
    def positions(self) -> list[int]:
        return list(dict.fromkeys([*self.roles.values(), *self.kinds, *(each.position for each in self.energy_parts)]))

    @property
    def energy_parts(self) -> list[EnergyColumn]:
        return [part for column in self.energy.values() for part in column.parts]

    @property
    def energy_headings(self) -> list[Heading]:
        return [self.headings[part.position] for part in self.energy_parts]

    @property
    def has_only_ends(self) -> bool:
        roles = self.roles.keys() & TIME_ROLES
        dated_ends = ({Role.END_DATE, Role.TIME}, {Role.END_DATE, Role.HOUR})
        return roles <= {Role.END, Role.END_DATE} or roles in dated_ends

    def headings_of(self, *roles: Role) -> list[Heading]:
        return [self.headings[self.roles[role]] for role in roles if role in self.roles]


def is_header(names: list[str], names_time: Callable[[str], bool] = names_a_time) -> bool:
    """Whether one cell names a time and another a quantity. A row with a figure in it is a title, not a header."""
    if any(map(FIGURE.fullmatch, names)):
        return False
    times = [name for name in names if names_time(name)]
    return bool(times) and any(names_a_quantity(name) for name in names if name not in times)


def read_layout(header: list[str]) -> Layout:
    """By the headings alone."""
    return work_out_layout([Heading(*each) for each in enumerate(header)], Titles(), UsageMapping())


def work_out_layout(headings: list[Heading], titles: Titles, mapping: UsageMapping) -> Layout:
    left_out: dict[Heading, str] = {}

    # 1. Headings that plainly name a label, then the times, then the energy. Each step takes its columns away.
    labels, kinds = _find_labels(headings)
    rest = _without(headings, [*labels.values(), *kinds])
    times = find_time_columns(rest)
    rest = _without(rest, list(times.values()))
    energy = find_energy_columns(rest)
    used = [heading for parts in energy.columns.values() for heading in parts]
    left_out |= energy.left_out

    # 2. A column of any other name is still read if its cells could change what the readings mean.
    for heading in _without(rest, [*used, *left_out]):
        role = _role_by_cells(heading)
        if role is Role.KIND:
            kinds.append(heading)
        elif role:
            labels.setdefault(role, heading)
    # A label such as "kWh delivered" gives the unit too.
    for heading in [*kinds, *filter(None, [labels.get(Role.DIRECTION)])]:
        if _gives_units(heading):
            labels.setdefault(Role.UNIT, heading)
    # And a unit such as "kWh-Del" gives the direction.
    unit = labels.get(Role.UNIT)
    is_spare = unit not in kinds and Role.DIRECTION not in labels
    if unit and is_spare and _gives_units(unit) and any(map(flow_in, unit.cells)):
        kinds.append(unit)

    # 3. Some labels give way to the mapping, or to other columns.
    for role, reason in _needless_labels(labels, times, used, left_out, mapping).items():
        if role in labels and not labels[role].said:
            left_out[labels.pop(role)] = reason

    has_unit_column = Role.UNIT in labels
    return Layout(
        roles={role: heading.position for role, heading in (times | labels).items()},
        energy={
            _flow(flow, titles): _energy_column(parts, titles, mapping, has_unit_column=has_unit_column)
            for flow, parts in energy.columns.items()
        },
        kinds=tuple(heading.position for heading in kinds),
        headings=tuple(headings),
        titles=titles,
        mapping=mapping,
        zone=mapping.zone or _zone(list(times.values()), titles),
        numbered=frozenset(each.position for role, each in times.items() if _is_numbered(role, each)),
        left_out=left_out,
        assumptions=tuple(energy.assumptions),
    )


def label_role(heading: Heading) -> Role | None:
    """The role that a heading names, other than a time's or an energy's."""
    if heading.said:
        return None if heading.said in (*TIME_ROLES, *ENERGY_ROLES, Role.IGNORE) else heading.said
    if heading.words == {"consumption", "surplus", "generation"}:
        return Role.DIRECTION
    if heading.words in DIRECTION_PAIRS and heading.cells and all(map(str.isalpha, heading.cells)):
        return Role.DIRECTION
    if heading.words - _ABOUT_THE_READING == {"multiplier"}:
        return Role.MULTIPLIER
    for role, (naming, allowed) in ROLE_WORDS.items():
        if heading.words & naming and heading.words <= naming | allowed:
            # "Estimated usage" may hold amounts rather than marks.
            is_amounts = role is Role.QUALITY and any("." in cell for cell in heading.cells)
            return None if is_amounts and heading.words & USAGE_WORDS else role
    return None


def _find_labels(headings: list[Heading]) -> tuple[dict[Role, Heading], list[Heading]]:
    labels: dict[Role, Heading] = {}
    kinds: list[Heading] = []
    # What a person said comes first, and then a meter's number before its name.
    for heading in sorted(headings, key=lambda each: (not each.said, bool(each.words & {"name", "serial"}))):
        role = label_role(heading)
        if role is None:
            continue
        first = labels.get(role)
        if role is Role.KIND or (first and role in (Role.QUALITY, Role.NOTES)):
            kinds.append(heading)
        elif not first or (role is Role.METER and "esi" in heading.words and not first.said):
            labels[role] = heading
        elif not first.said and role not in (Role.METER, Role.LENGTH):
            raise said_twice([first, heading])
    return labels, kinds


def _role_by_cells(heading: Heading) -> Role | None:
    cells = set(heading.cells)
    if heading.said or not cells:
        return None
    if {cell.lower().replace(".", "") for cell in cells} <= {"am", "pm"}:
        raise UnclearTable(f"Column {heading.name} has the AM and PM apart from the times. Write them like 2:30 PM.")
    if any(map(is_unit, cells)) and all(is_unit(cell) or other_measure(cell) for cell in cells):
        return Role.UNIT
    if all(cell.isupper() or "/" in cell for cell in cells) and all(len(c) > 2 and find_zone(c) for c in cells):
        return Role.ZONE
    if "interval" in heading.words and len(cells) <= 2 and all(map(_is_usual_length, cells)):
        return Role.LENGTH
    if are_price_periods(cells):
        return Role.KIND
    if any(map(describes_a_reading, cells)) and not heading.words & {"name", "address", "holder", "rate", "plan"}:
        return Role.KIND
    return None


def _gives_units(heading: Heading) -> bool:
    return bool(heading.cells) and all(unit_in(cell) or other_measure(cell) for cell in heading.cells)


def _is_usual_length(cell: str) -> bool:
    count, unit = length_in(cell) or (0, "")
    return bool(unit) or count in (5, 10, 15, 20, 30, 60, 300, 900, 1800, 3600)


def _needless_labels(
    labels: dict[Role, Heading],
    times: dict[Role, Heading],
    energy: list[Heading],
    left_out: dict[Heading, str],
    mapping: UsageMapping,
) -> dict[Role, str]:
    needless = {}
    if mapping.zone:
        needless[Role.ZONE] = "you gave the time zone"
    if mapping.minutes:
        needless[Role.LENGTH] = "you gave the length of a reading"
    if Role.PERIOD in times or (times.keys() & {Role.END, Role.END_DATE} and Role.START in times):
        needless[Role.LENGTH] = "each reading has its own start and end"
    # A bill shows the dial's readings, the multiplier, and the use that the two come to.
    is_billed = all("billed" in heading.words and not is_dial(heading) for heading in energy)
    if is_billed or any(map(is_dial, left_out)):
        needless[Role.MULTIPLIER] = MULTIPLIED_ALREADY
    return needless


def _without(headings: list[Heading], taken: list[Heading]) -> list[Heading]:
    positions = {heading.position for heading in taken}
    return [heading for heading in headings if heading.position not in positions]


def _flow(flow: Flow, titles: Titles) -> Flow:
    return titles.flow if flow is Flow.UNSTATED and titles.flow else flow


def _energy_column(
    parts: list[Heading], titles: Titles, mapping: UsageMapping, *, has_unit_column: bool
) -> EnergyColumn:
    columns = []
    for heading in parts:
        unit = (mapping.unit or "").lower() or unit_in(heading.text) or _unit_in_cells(heading) or titles.unit
        if not unit and not has_unit_column:
            raise _no_unit(heading, titles)
        columns.append(EnergyColumn(heading.position, unit))
    return EnergyColumn(columns[0].position, columns[0].unit, added=tuple(columns[1:]))


def _unit_in_cells(heading: Heading) -> str:
    return unit_in(heading.cells[0]) if heading.cells else ""


def _no_unit(heading: Heading, titles: Titles) -> UnreadableFile:
    if titles.measure:
        return WrongFile(
            f"Column {heading.name} holds {titles.measure}, not electric energy by interval. "
            "Download the electric usage, in kWh."
        )
    return UnclearTable(f"Nothing gives the unit of {heading.name}. Say whether it is Wh, kWh or MWh.")


def _zone(times: list[Heading], titles: Titles) -> str:
    named = [zone for zone in (zone_in(heading.text) for heading in times) if zone]
    if len(set(map(find_zone, named))) > 1:
        raise UnclearTable(f"The columns {names(times)} are in different time zones. Say which columns to use.")
    if not named and titles.zone and not find_zone(titles.zone):
        raise UnclearTable(f"The file's time zone, {quoted(titles.zone)}, is not one that we know. Say which it is.")
    return named[0] if named else titles.zone


def _is_numbered(role: Role, heading: Heading) -> bool:
    return role not in (Role.DATE, Role.END_DATE) and shape_of(heading) is Shape.NUMBER
