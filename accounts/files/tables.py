"""Numbered rows under a header, from CSV or from a sheet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from .errors import UnreadableFile, quoted

HEADER_WITHIN_ROWS = 50
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000

Row = tuple[int, list[str]]
IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True, slots=True)
class Table:
    """`rows` can be read once. It leaves out empty rows, and makes the rest as wide as the header."""

    header: list[str]
    header_row: int
    rows: Iterator[Row]
    separator: str = ""


def find_table(rows: Iterator[Row], is_header: IsHeader, separator: str = "") -> Table | None:
    for number, cells in islice(rows, HEADER_WITHIN_ROWS):
        header = [cell.strip("\ufeff\u200b").strip() for cell in cells]
        while header and not header[-1]:
            header.pop()
        if 0 < len(header) <= MAX_COLUMNS and is_header(header):
            return Table(header, number, _body(rows, len(header)), separator)
    return None


def _body(rows: Iterator[Row], width: int) -> Iterator[Row]:
    for number, cells in rows:
        if number > MAX_ROWS:
            raise UnreadableFile(f"The file has more than {MAX_ROWS:,} rows. Send it in parts.")
        if len(cells) != width:
            if extra := "".join(cells[width:]).strip():
                raise UnreadableFile(
                    f"Row {number} has more cells than the header has names: {quoted(extra)} is left over. "
                    "Name every column, and put quotes around any value that holds a comma."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        if cells[0].strip() or "".join(cells).strip():
            yield number, cells
