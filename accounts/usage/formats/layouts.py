"""What the columns of a usage table mean, told from its header."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from accounts.files import UnclearTable, listed, quoted

from .drafts import Flow
from .mapping import ENERGY_ROLES, UsageMapping


class Role(Enum):
    METER = auto()
    DATE = auto()
    START = auto()
    END_DATE = auto()
    END = auto()
    UNIT = auto()
    SERVICE = auto()
    DIRECTION = auto()
    ESTIMATED = auto()
    NOTES = auto()
    REVISED = auto()


# Names are compared by their letters alone, in lower case.
ROLE_NAMES = {
    Role.METER: "meter meterid meternumber meterno esiid",
    Role.DATE: "date day usagedate startdate",
    Role.START: "start starttime usagestarttime startdatetime intervalstart datetime timestamp time",
    Role.END_DATE: "enddate",
    Role.END: "end endtime usageendtime enddatetime intervalend",
    Role.UNIT: "unit units uom",
    Role.SERVICE: "type",
    Role.DIRECTION: "consumptionsurplusgeneration direction",
    Role.ESTIMATED: "estimated estimatedactual",
    Role.NOTES: "note notes",
    Role.REVISED: "revisiondate",
}
ROLES = {name: role for role, names in ROLE_NAMES.items() for name in names.split()}

FLOW_WORDS = {
    **dict.fromkeys(("delivered", "import", "imported"), Flow.DELIVERED),
    **dict.fromkeys(("received", "export", "exported"), Flow.RECEIVED),
    "net": Flow.NET,
}
USAGE_WORDS = {"usage", "consumption", "energy", "electric", "electricity"}
REGISTER_WORDS = {"register", "cumulative", "reading", "read"}

# The decimal places between each unit and a watt-hour.
ENERGY_UNITS = {"wh": 0, "kwh": 3, "mwh": 6}
OTHER_MEASURES = {
    **dict.fromkeys(("gas", "therm", "therms", "mcf"), "gas usage"),
    **dict.fromkeys(("water", "gal", "gallons"), "water usage"),
    **dict.fromkeys(("ccf", "hcf"), "gas or water usage"),
    **dict.fromkeys(("demand", "kw", "kva", "kvar"), "demand (kW)"),
}


@dataclass(frozen=True, slots=True)
class EnergyColumn:
    position: int
    unit: str  # Empty where each row gives its own.


@dataclass(frozen=True, slots=True)
class Layout:
    roles: dict[Role, int]
    energy: dict[Flow, EnergyColumn]

    @property
    def positions(self) -> list[int]:
        return [*self.roles.values(), *(column.position for column in self.energy.values())]


def words(text: str) -> list[str]:
    """The words in lower case, with "kWh" as one of them however it is spaced."""
    return re.findall("[a-z]+", re.sub(r"(?<![a-z])k wh|kwh", " kwh ", text[:200].lower()))


def other_measure(text: str) -> str | None:
    """What a heading, unit or type of service says is measured, if not electric energy."""
    return next((OTHER_MEASURES[word] for word in words(text) if word in OTHER_MEASURES), None)


def is_header(names: list[str]) -> bool:
    return any(_role(name) in (Role.DATE, Role.START) for name in names) and any(map(_is_quantity, names))


def read_layout(header: list[str]) -> Layout:
    roles: dict[Role, int] = {}
    energy: dict[Flow, EnergyColumn] = {}
    for position, name in enumerate(header):
        if role := _role(name):
            if roles.setdefault(role, position) != position:
                raise _said_twice(header[roles[role]], name)
        elif measure := _flow_and_unit(name):
            flow, unit = measure
            if flow in energy:
                raise _said_twice(header[energy[flow].position], name)
            energy[flow] = EnergyColumn(position, unit)
        elif ENERGY_UNITS.keys() & words(name) and FLOW_WORDS.keys() & words(name) and not _is_register(name):
            # Passing over "solar export kWh" would silently lose a direction.
            raise _not_energy(name)
    if not energy:
        raise _not_energy(next(filter(_is_quantity, header)))
    if Flow.DELIVERED in energy:
        # Beside the directions themselves, "usage" and "net" are only sums of them.
        energy = {flow: column for flow, column in energy.items() if flow in (Flow.DELIVERED, Flow.RECEIVED)}
    if Role.UNIT not in roles:
        for column in energy.values():
            if not column.unit:
                raise _not_energy(header[column.position])
    return Layout(roles, energy)


def _role(name: str) -> Role | None:
    return ROLES.get("".join(words(name)))


def _is_quantity(name: str) -> bool:
    known = {*FLOW_WORDS, *USAGE_WORDS, *ENERGY_UNITS, *OTHER_MEASURES}
    return not _role(name) and not known.isdisjoint(words(name))


def _is_register(name: str) -> bool:
    return not REGISTER_WORDS.isdisjoint(words(name))


def _flow_and_unit(name: str) -> tuple[Flow, str] | None:
    """Only when every word is understood: "peak kWh" and "usage cost" are not the usage."""
    parts = words(name)
    flows = [FLOW_WORDS[word] for word in parts if word in FLOW_WORDS]
    units = [word for word in parts if word in ENERGY_UNITS]
    fillers = [word for word in parts if word in USAGE_WORDS]
    if not parts or len(flows[:1] + units[:1] + fillers) < len(parts):
        return None
    return flows[0] if flows else Flow.UNSTATED, units[0] if units else ""


def _said_twice(*names: str) -> UnclearTable:
    return UnclearTable(f"The columns {listed(names)} mean the same thing. Remove one of them.")


def _not_energy(name: str) -> UnclearTable:
    if what := "cumulative register data" if _is_register(name) else other_measure(name):
        return UnclearTable(
            f"Column {quoted(name)} holds {what}, not electric energy by interval. Download the electric usage, in kWh."
        )
    return UnclearTable(
        f"Column {quoted(name)} does not name a unit and kind of energy that we know. "
        "If it is in kWh, call it delivered_kwh, received_kwh or usage_kwh."
    )


def renamed(header: list[str], mapping: UsageMapping) -> list[str]:
    """The header, with each column that the mapping names called by its role."""
    roles = {str(column).lower(): role for column, role in mapping.columns.items()}
    names = []
    for position, name in enumerate(header, 1):
        role = roles.get(name.lower()) or roles.get(str(position))
        names.append(f"{role} {mapping.unit or 'kWh'}" if role in ENERGY_ROLES else role or name)
    return names
