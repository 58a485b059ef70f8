"""What a person says that a table is: the part that is the same whatever the table holds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, ClassVar, Self

from accounts.refusals import Refusal

from .errors import listed, quoted
from .tables import HEADER_WITHIN_ROWS, MAX_COLUMNS

NO_HEADER = 0
MAX_HEADING = 200
DATE_ORDERS = ("month first", "day first")


@dataclass(frozen=True)
class TableMapping:
    """A setting that makes no sense is a `Refusal` with the code "bad_mapping"."""

    ROLES: ClassVar[type[StrEnum]]
    # The roles that more than one column may have.
    REPEATABLE: ClassVar[Collection[StrEnum]]

    # Counted from 1, as a spreadsheet shows it. NO_HEADER says that the table has no headings.
    header_row: int | None = None
    # Each key is a heading, in any case, or a position counted from 1. Each value is one of ROLES.
    columns: Mapping[str | int, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.header_row is not None and not _is_whole(self.header_row, NO_HEADER, HEADER_WITHIN_ROWS):
            raise bad_mapping(f"The heading row must be from 1 to {HEADER_WITHIN_ROWS}, or {NO_HEADER} for none.")
        object.__setattr__(self, "columns", self._checked_columns())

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
            raise bad_mapping("A mapping must be a JSON object.")
        known = [each.name for each in fields(cls)]
        unknown = [str(name) for name in settings if name not in known]
        if unknown:
            raise bad_mapping(f"A mapping has no setting {listed(unknown)}. It has {listed(known)}.")
        return cls(**{**settings, "columns": _columns_from_json(settings.get("columns") or [])})

    def _checked_columns(self) -> dict[str | int, StrEnum]:
        if len(self.columns) > MAX_COLUMNS:
            raise bad_mapping(f"A mapping can name {MAX_COLUMNS:,} columns at most.")
        for column, role in self.columns.items():
            is_heading = isinstance(column, str) and 0 < len(column.strip()) <= MAX_HEADING and "\0" not in column
            if not is_heading and not _is_whole(column, 1, MAX_COLUMNS):
                raise bad_mapping(f"{quoted(str(column))} is not a heading, or a position from 1 to {MAX_COLUMNS:,}.")
            if role not in list(self.ROLES):
                choices = ", ".join(self.ROLES)
                raise bad_mapping(f"{quoted(str(role))} is not a role for a column. Choose from {choices}.")
        checked = {column: self.ROLES(role) for column, role in self.columns.items()}
        roles = list(checked.values())
        for role in self.ROLES:
            if role not in self.REPEATABLE and roles.count(role) > 1:
                raise bad_mapping(f"Only one column can have the role {quoted(role)}.")
        return checked


def check_choice(what: str, value: object, choices: Collection[object]) -> None:
    if value is not None and not any(type(value) is type(choice) and value == choice for choice in choices):
        raise bad_mapping(f"{what} must be one of {listed([str(choice) for choice in choices])}.")


def bad_mapping(message: str) -> Refusal:
    return Refusal("bad_mapping", message)


def _columns_from_json(entries: object) -> dict[str | int, object]:
    if not isinstance(entries, list) or not all(map(_is_entry, entries)):
        raise bad_mapping('The columns must be a list, like [{"column": "Day", "role": "date"}].')
    columns = {entry["column"]: entry["role"] for entry in entries}
    if len(columns) < len(entries):
        raise bad_mapping("A column can have only one role.")
    return columns


def _is_entry(entry: object) -> bool:
    return isinstance(entry, dict) and entry.keys() == {"column", "role"} and isinstance(entry["column"], str | int)


def _is_whole(value: object, lowest: int, highest: int) -> bool:
    return type(value) is int and lowest <= value <= highest
