"""Reading a table whose columns are known by their headings."""

import re
from collections.abc import Mapping, Sequence
from typing import IO, NamedTuple

import numpy as np

from .columns import Column, read_columns
from .errors import UnreadableFile
from .tables import TOTAL
from .uploads import open_upload


class NamedTable(NamedTuple):
    columns: dict[str, Column]
    separator: str
    # The headings of the columns that were not asked for.
    unused: list[str]


def read_named_columns(
    file: IO[bytes],
    what: str,
    headings: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    max_bytes: int,
    max_rows: int,
) -> tuple[dict[str, Column], str]:
    """Only the columns and the separator of `read_named_table`."""
    table = read_named_table(file, what, headings, required, max_bytes=max_bytes, max_rows=max_rows)
    return table.columns, table.separator


def read_named_table(
    file: IO[bytes],
    what: str,
    headings: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    max_bytes: int,
    max_rows: int,
) -> NamedTable:
    """`headings` gives each column's spellings, in lower-case letters and any digits that matter."""

    def find(header: Sequence[str]) -> dict[str, list[int]]:
        spellings = [{re.sub(dropped, "", cell.lower()) for dropped in ("[^a-z]", "[^a-z0-9]")} for cell in header]
        found = {
            name: [index for index, plain in enumerate(spellings) if not plain.isdisjoint(known)]
            for name, known in headings.items()
        }
        return {name: positions for name, positions in found.items() if positions}

    with open_upload(file, max_bytes=max_bytes) as upload:
        table = None if upload.kind == "xml" else upload.table(lambda cells: len(find(cells)) >= len(required) - 1)
        found = find(table.header) if table else {}
        if not table or (missing := [name for name in required if name not in found]):
            lacks = f"It has no {missing[0]} column" if table else "No header row was found"
            raise UnreadableFile(f"{lacks}. {what} needs the columns {', '.join(required)}.")
        if twice := [name for name, positions in found.items() if len(positions) > 1]:
            raise UnreadableFile(f"Two columns could be the {twice[0]}. Remove or rename one.")
        read = read_columns(table, [positions[0] for positions in found.values()], max_rows)
    for column in read.values():
        column.parse(_check_storable)
    columns = {name: read[positions[0]] for name, positions in found.items()}
    unused = [heading for position, heading in enumerate(table.header) if heading and position not in read]
    return NamedTable(columns, table.separator, unused)


def without_totals(columns: Mapping[str, Column], dated: str) -> dict[str, Column]:
    """Leave out the rows that say they are totals and have no date in that column."""
    says_total = np.any([column.where(TOTAL.match) for column in columns.values()], axis=0)
    keep = ~says_total | columns[dated].where(lambda text: any(map(str.isdigit, text)))
    return {name: column[keep] for name, column in columns.items()}


def _check_storable(text: str) -> int:
    if "\0" in text:
        raise ValueError("holds a NUL character, which is not text. Save the file again.")
    return 0
