"""Numbered rows under a header, from CSV or from a sheet."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import itemgetter
from typing import NamedTuple

from .errors import UnreadableFile, quoted

HEADER_WITHIN_ROWS = 50
# Enough to show some rows below the lowest header.
HEAD_ROWS = HEADER_WITHIN_ROWS + 10
MAX_COLUMNS = 1_000
# A spreadsheet may save all of its rows, though most are empty.
SHEET_ROWS = 2**20
TOTAL = re.compile(r"(grand |sub)?totals?\b|sum\b", re.IGNORECASE)

# Rows travel a few hundred at a time, so that the loops over them can run in C.
Rows = list[list[str]]
IsHeader = Callable[[list[str]], bool]


class Batch(NamedTuple):
    numbers: Sequence[int]
    rows: Rows


@dataclass(frozen=True, slots=True)
class Table:
    """`batches` can be read once. They leave out empty rows, and make the rest as wide as the header."""

    header: list[str]
    header_row: int
    batches: Iterator[Batch]
    separator: str = ""
    # The rows above the header, which may give the unit or the meter.
    above: Rows = field(default_factory=list)


def find_table(blocks: Iterator[Rows], is_header: IsHeader, max_rows: int, separator: str = "") -> Table | None:
    """`blocks` holds every row from the first, which is row 1."""
    above: Rows = []
    for block in blocks:
        for index, cells in enumerate(block):
            number = len(above) + 1
            if number > HEADER_WITHIN_ROWS:
                return None
            header = _headings(cells)
            if 0 < len(header) <= MAX_COLUMNS and is_header(header):
                below = chain([block[index + 1 :]], blocks)
                return Table(header, number, _body(below, number, len(header), max_rows), separator, above)
            above.append(header)
    return None


def table_at(blocks: Iterator[Rows], header_row: int, width: int, max_rows: int, separator: str = "") -> Table | None:
    """The table whose header is said to be in that row. Columns with no heading, up to `width`, get a blank one."""
    first: Rows = []
    for block in blocks:
        first += block
        if len(first) > header_row:
            break
    else:
        return None
    *above, header = [_headings(cells) for cells in first[:header_row]] or [[]]
    header += [""] * (width - len(header))
    if not 0 < len(header) <= MAX_COLUMNS:
        return None
    below = chain([first[header_row:]], blocks)
    return Table(header, header_row, _body(below, header_row, len(header), max_rows), separator, above)


def _headings(cells: list[str]) -> list[str]:
    headings = [cell.strip("\ufeff\u200b").strip() for cell in cells]
    while headings and not headings[-1]:
        headings.pop()
    return headings


def _body(blocks: Iterable[Rows], last: int, width: int, max_rows: int) -> Iterator[Batch]:
    filled = 0
    for rows in blocks:
        numbers = range(last + 1, last + 1 + len(rows))
        if (last := last + len(rows)) > max_rows:
            raise UnreadableFile(f"The file has more than {max_rows:,} rows. Send it in parts.")
        is_tidy = set(map(len, rows)) == {width} and all(map(str.strip, map(itemgetter(0), rows)))
        batch = Batch(numbers, rows) if is_tidy else _tidied(numbers, rows, width)
        filled += len(batch.rows)
        if last > 2 * filled + SHEET_ROWS:
            raise UnreadableFile("The file has over a million empty rows. Remove them.")
        if batch.rows:
            yield batch


def _tidied(numbers: range, rows: Rows, width: int) -> Batch:
    filled = dict(compress(zip(numbers, rows, strict=True), map(str.strip, map("".join, rows))))
    for number, cells in filled.items():
        if extra := "".join(cells[width:]).strip():
            raise UnreadableFile(
                f"Row {number} has more cells than the header has names: {quoted(extra)} is left over. "
                "Name every column, and put quotes around any value that holds a comma."
            )
        cells[width:] = [""] * (width - len(cells))
    return Batch(list(filled), list(filled.values()))
