"""What a person says that a usage table is. Whatever they leave unset is worked out from the table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, Literal, Self

from accounts.files import HEADER_WITHIN_ROWS, MAX_COLUMNS, find_zone, listed, quoted
from accounts.refusals import Refusal

NO_HEADER = 0
MAX_HEADING = 200

UNITS = ("Wh", "kWh", "MWh")
TIMES_MARK = ("start", "end")
DATE_ORDERS = ("month first", "day first")
VALUES = ("use", "totals")
MINUTES = (5, 10, 15, 20, 30, 60, 1440)


class Role(StrEnum):
    """What a column holds."""

    DATE = "date"
    # A time, or a date and time, that does not say which end of its reading it marks.
    TIME = "time"
    # The hour's number: 0 to 23, or 1 to 24.
    HOUR = "hour"
    START = "start"
    END = "end"
    END_DATE = "end_date"
    # A start and an end in one cell.
    PERIOD = "period"
    LENGTH = "length"
    ZONE = "zone"
    DELIVERED = "delivered"
    RECEIVED = "received"
    NET = "net"
    # Energy whose direction is in another column, or is not given.
    USAGE = "usage"
    METER = "meter"
    DIRECTION = "direction"
    UNIT = "unit"
    MULTIPLIER = "multiplier"
    QUALITY = "quality"
    # What the row measures, such as electricity, gas or a register.
    KIND = "kind"
    NOTES = "notes"
    REVISED = "revised"
    IGNORE = "ignore"


ENERGY_ROLES = (Role.DELIVERED, Role.RECEIVED, Role.NET, Role.USAGE)
# Energy columns that share a role are added together, as for on-peak and off-peak use.
REPEATABLE_ROLES = (*ENERGY_ROLES, Role.IGNORE)


@dataclass(frozen=True, slots=True)
class UsageMapping:
    """A setting that makes no sense is a `Refusal` with the code "bad_mapping"."""

    # Counted from 1, as a spreadsheet shows it. NO_HEADER says that the table has no headings.
    header_row: int | None = None
    # Each key is a heading, in any case, or a position counted from 1.
    columns: Mapping[str | int, Role] = field(default_factory=dict)
    unit: Literal["Wh", "kWh", "MWh"] | None = None
    # A name such as "America/New_York", "Eastern", "UTC" or "CST", or an offset such as "-06:00".
    zone: str | None = None
    times_mark: Literal["start", "end"] | None = None
    date_order: Literal["month first", "day first"] | None = None
    # How long each reading is.
    minutes: int | None = None
    values: Literal["use", "totals"] | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and not _is_whole(self.header_row, NO_HEADER, HEADER_WITHIN_ROWS):
            raise _refusal(f"The heading row must be from 1 to {HEADER_WITHIN_ROWS}, or {NO_HEADER} for none.")
        if self.zone is not None and not (isinstance(self.zone, str) and find_zone(self.zone)):
            raise _refusal(f"{quoted(str(self.zone))} is not a time zone. Write it like Central, UTC or -06:00.")
        _check_choice("The unit", self.unit, UNITS)
        _check_choice("What the times mark", self.times_mark, TIMES_MARK)
        _check_choice("The date order", self.date_order, DATE_ORDERS)
        _check_choice("A reading's length in minutes", self.minutes, MINUTES)
        _check_choice("What the values are", self.values, VALUES)
        object.__setattr__(self, "columns", _checked_columns(self.columns))

    def __bool__(self) -> bool:
        """Whether it says anything."""
        return bool(self.to_json())

    def to_json(self) -> dict[str, Any]:
        """Only what is set. Columns are a list, because the keys of a JSON object cannot be numbers."""
        settings = {each.name: getattr(self, each.name) for each in fields(self)}
        settings["columns"] = [{"column": column, "role": role.value} for column, role in self.columns.items()] or None
        return {name: value for name, value in settings.items() if value is not None}

    @classmethod
    def from_json(cls, settings: object) -> Self:
        if not isinstance(settings, dict):
            raise _refusal("A mapping must be a JSON object.")
        known = [each.name for each in fields(cls)]
        unknown = [str(name) for name in settings if name not in known]
        if unknown:
            raise _refusal(f"A mapping has no setting {listed(unknown)}. It has {listed(known)}.")
        return cls(**{**settings, "columns": _columns_from_json(settings.get("columns") or [])})


def _columns_from_json(entries: object) -> dict[str | int, Role]:
    if not isinstance(entries, list) or not all(map(_is_entry, entries)):
        raise _refusal('The columns must be a list, like [{"column": "Usage", "role": "delivered"}].')
    columns = {entry["column"]: entry["role"] for entry in entries}
    if len(columns) < len(entries):
        raise _refusal("A column can have only one role.")
    return columns


def _is_entry(entry: object) -> bool:
    return isinstance(entry, dict) and entry.keys() == {"column", "role"} and isinstance(entry["column"], str | int)


def _checked_columns(columns: Mapping[str | int, Role]) -> dict[str | int, Role]:
    if len(columns) > MAX_COLUMNS:
        raise _refusal(f"A mapping can name {MAX_COLUMNS:,} columns at most.")
    for column, role in columns.items():
        is_heading = isinstance(column, str) and 0 < len(column.strip()) <= MAX_HEADING and "\0" not in column
        if not is_heading and not _is_whole(column, 1, MAX_COLUMNS):
            raise _refusal(f"{quoted(str(column))} is not a heading, or a position from 1 to {MAX_COLUMNS:,}.")
        if role not in list(Role):
            raise _refusal(f"{quoted(str(role))} is not a role for a column. Choose from {', '.join(Role)}.")
    checked = {column: Role(role) for column, role in columns.items()}
    roles = list(checked.values())
    for role in Role:
        if role not in REPEATABLE_ROLES and roles.count(role) > 1:
            raise _refusal(f"Only one column can have the role {quoted(role)}.")
    return checked


def _check_choice(what: str, value: object, choices: Collection[object]) -> None:
    if value is not None and not any(type(value) is type(choice) and value == choice for choice in choices):
        raise _refusal(f"{what} must be one of {listed([str(choice) for choice in choices])}.")


def _is_whole(value: object, lowest: int, highest: int) -> bool:
    return type(value) is int and lowest <= value <= highest


def _refusal(message: str) -> Refusal:
    return Refusal("bad_mapping", message)
