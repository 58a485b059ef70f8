"""Saying how a table was read: in sentences for a customer, and as the mapping that would read it so again."""

from contextlib import suppress
from typing import Any, Literal

from accounts.files import DateStyle, quoted

from .clock import read_stamp, split_span
from .drafts import Flow
from .energy_columns import FLOWS
from .headings import Heading, names
from .layouts import EnergyColumn, Layout
from .mapping import UNITS, Role, UsageMapping
from .reshaping import Reshaped
from .time_columns import TIME_ROLES
from .timing import Clock
from .vocabulary import other_measure

SPELLED_UNITS = {unit.lower(): unit for unit in UNITS}
ENERGY_NOUNS = {
    Flow.DELIVERED: "energy delivered to you",
    Flow.RECEIVED: "energy that you sent to the grid",
    Flow.NET: "your net use, where a negative is energy sent to the grid",
    Flow.UNSTATED: "your use",
}
LABEL_NOUNS = {
    Role.METER: "the meter",
    Role.DIRECTION: "which way the energy flowed",
    Role.QUALITY: "whether a reading is actual, estimated or missing",
    Role.LENGTH: "how long each reading is",
    Role.MULTIPLIER: "the meter's multiplier",
    Role.NOTES: "notes, which may mark an estimate",
    Role.REVISED: "when a reading was revised",
}


def read_as(layout: Layout, clock: Clock, dates: DateStyle, *, are_totals: bool) -> list[str]:
    sentences = [f"We read {names(layout.headings_of(*TIME_ROLES))} as {_when(clock, are_totals=are_totals)}."]
    sentences.append(_clock_sentence(layout, clock, dates))
    if dates.order == "day first":
        sentences.append("Dates have the day first.")
    if layout.mapping.minutes and not clock.has_both_ends and not are_totals:
        sentences.append(f"Each reading is {layout.mapping.minutes:,} minutes long.")
    for flow, column in layout.energy.items():
        headings = [layout.headings[part.position] for part in column.parts]
        verb = "added up" if column.added else "read"
        sentences.append(f"We {verb} {names(headings)} as {ENERGY_NOUNS[flow]}, in {_unit(layout, column)}.")
    if are_totals:
        sentences.append("The values are a register's running totals, so each reading is the rise since the last.")
    for role, noun in LABEL_NOUNS.items():
        sentences += [f"We read {heading.name} as {noun}." for heading in layout.headings_of(role)]
    kinds = [layout.headings[position] for position in layout.kinds if position not in layout.roles.values()]
    if kinds:
        sentences.append(f"We read {names(kinds)} as what each row measures.")
    return sentences


def left_out(layout: Layout) -> list[str]:
    by_reason: dict[str, list[Heading]] = {}
    used = set(layout.positions)
    for heading in layout.headings:
        if heading.position not in used and (heading.text or heading.cells):
            by_reason.setdefault(_why_unused(heading, layout), []).append(heading)
    return [f"We did not use {names(headings, limit=20)}, because {why}." for why, headings in by_reason.items()]


def as_mapping(layout: Layout, reshaped: Reshaped, clock: Clock, dates: DateStyle, *, are_totals: bool) -> UsageMapping:
    # A column that gives the unit among other things is named for those, since its unit is found from them.
    roles: dict[int, Role] = {position: role for role, position in layout.roles.items() if role is Role.UNIT}
    roles |= dict.fromkeys(layout.kinds, Role.KIND)
    roles |= {position: role for role, position in layout.roles.items() if role is not Role.UNIT}
    flow_roles = {flow: role for role, flow in FLOWS.items()}
    for flow, column in layout.energy.items():
        # A direction that came from a title must come from each section's own title.
        role = Role.USAGE if flow is layout.titles.flow else flow_roles[flow]
        roles |= {part.position: role for part in column.parts}
    units: set[Any] = {SPELLED_UNITS.get(part.unit) for part in layout.energy_parts}
    times_mark: Literal["start", "end"] = "end" if clock.marks_end else "start"
    return UsageMapping(
        columns={source + 1: roles.get(position, Role.IGNORE) for position, source in reshaped.sources.items()},
        unit=layout.mapping.unit or (units.pop() if len(units) == 1 and Role.UNIT not in layout.roles else None),
        zone=layout.zone if layout.zone and Role.ZONE not in layout.roles else None,
        times_mark=None if clock.has_both_ends else times_mark,
        date_order=None if dates.order == "unknown" else dates.order,
        minutes=layout.mapping.minutes,
        values="totals" if are_totals else "use",
    )


def _when(clock: Clock, *, are_totals: bool) -> str:
    if are_totals:
        return "when the meter was read"
    if clock.has_both_ends:
        return "when each reading starts and ends"
    return "when each reading ends" if clock.marks_end else "when each reading starts"


def _clock_sentence(layout: Layout, clock: Clock, dates: DateStyle) -> str:
    if any(_has_offset(heading, dates) for heading in layout.headings_of(*TIME_ROLES)):
        return "Each time gives its own time zone, and we read it as written."
    for heading in layout.headings_of(Role.ZONE):
        return f"Each time is in the time zone that {heading.name} gives."
    if not clock.zone_name:
        return "The file names no time zone, so we read its times as Central time."
    if clock.zone.utcoffset(None):
        return f"Times are in {quoted(clock.zone_name)} all year, with no change for daylight saving."
    return f"Times are in the time zone {quoted(clock.zone_name)}."


def _has_offset(heading: Heading, dates: DateStyle) -> bool:
    for cell in heading.cells[:1]:
        with suppress(ValueError):
            return read_stamp((split_span(cell) or [cell])[0], dates).offset is not None
    return False


def _unit(layout: Layout, column: EnergyColumn) -> str:
    if Role.UNIT in layout.roles and not layout.mapping.unit:
        return f"the unit that {names(layout.headings_of(Role.UNIT))} gives"
    return " and ".join(sorted({SPELLED_UNITS[part.unit] for part in column.parts}))


def _why_unused(heading: Heading, layout: Layout) -> str:
    if heading in layout.left_out:
        return layout.left_out[heading]
    if other_measure(heading.text):
        return "we read only electric energy"
    if heading.said is Role.IGNORE:
        return heading.why_ignored
    return "the readings do not seem to depend on that"
