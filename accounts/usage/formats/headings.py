"""A table's columns before they are understood: each one's heading, its first cells, and what a person said of it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from accounts.files import Table, UnclearTable, listed, quoted
from accounts.files.tables import Batch, Rows

from .labels import is_blank, is_unit
from .mapping import Role, UsageMapping
from .vocabulary import words

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Heading:
    position: int
    text: str
    # The first cells that are not blank.
    cells: tuple[str, ...] = ()
    # The role that a mapping gives it, or that the table's shape has settled.
    said: Role | None = None
    why_ignored: str = "that was set to be left out"

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(words(self.text))

    @property
    def name(self) -> str:
        """For a sentence."""
        return quoted(self.text) if self.text else f"column {self.position + 1}"


def read_headings(header: list[str], rows: Rows, mapping: UsageMapping) -> list[Heading]:
    said = _said_roles(header, mapping)
    return [
        Heading(position, text, cells=first_cells(rows, position), said=said.get(position))
        for position, text in enumerate(_with_units(header, rows))
    ]


def peek(table: Table) -> tuple[Table, Rows]:
    """The first rows. Looking at them uses them up, so the table is given back whole."""
    batches: list[Batch] = []
    rows: Rows = []
    for batch in table.batches:
        batches.append(batch)
        rows += batch.rows
        if len(rows) >= SAMPLE_ROWS:
            break
    return replace(table, batches=chain(batches, table.batches)), rows[:SAMPLE_ROWS]


def first_cells(rows: Rows, position: int) -> tuple[str, ...]:
    cells = (row[position].strip() for row in rows)
    return tuple(cell for cell in cells if not is_blank(cell))


def names(headings: Iterable[Heading], limit: int = 8) -> str:
    """Such as "'Date', 'Time' and 'kWh'"."""
    each = [heading.name for heading in headings]
    if len(each) > limit:
        each[limit:] = [f"{len(each) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(each[:-1]), each[-1]]))


def said_twice(headings: Iterable[Heading]) -> UnclearTable:
    return UnclearTable(f"The columns {names(headings)} mean the same thing. Remove one, or say which to use.")


def plain(heading: str) -> str:
    """A heading as a mapping names it, whatever its case and spacing."""
    return " ".join(heading.casefold().split())


def _with_units(header: list[str], rows: Rows) -> list[str]:
    """Some tables give the units in a second row of headings."""
    if not rows or any(char.isdigit() for char in "".join(rows[0])):
        return header
    return [f"{text} {below}" if is_unit(below) else text for text, below in zip(header, rows[0], strict=True)]


def _said_roles(header: list[str], mapping: UsageMapping) -> dict[int, Role]:
    said: dict[int, Role] = {}
    for column, role in mapping.columns.items():
        for position in _positions(header, column, role):
            if said.setdefault(position, role) is not role:
                raise UnclearTable(f"Column {position + 1} has been given two roles. Choose one.")
    return said


def _positions(header: list[str], column: str | int, role: Role) -> list[int]:
    if isinstance(column, int):
        if column > len(header):
            raise UnclearTable(f"The table has no column {column}. It has {len(header)}.")
        return [column - 1]
    positions = [position for position, text in enumerate(header) if plain(text) == plain(column)]
    if not positions:
        raise UnclearTable(f"The table has no column {quoted(column)}. It has {listed(header)}.")
    if len(positions) > 1 and role is not Role.IGNORE:
        raise UnclearTable(f"More than one column is headed {quoted(column)}. Name the one you mean by its position.")
    return positions
