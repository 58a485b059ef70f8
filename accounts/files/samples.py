"""The first rows of a table, to show to a person who must say what its columns are."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import IO

from .dates import looks_like_date
from .tables import Rows
from .uploads import MAX_BYTES, open_upload, open_zip

ROWS_BELOW_HEADER = 8
MAX_SHOWN_COLUMNS = 120
MAX_SHOWN_CHARACTERS = 200


@dataclass(frozen=True, slots=True)
class Sample:
    """`rows[0]` is the file's row 1. Empty rows are kept, and all rows are equally wide."""

    rows: Rows
    # The index in `rows` of the row that looks like the headings.
    header_index: int | None = None


def first_rows(file: IO[bytes], *, max_bytes: int = MAX_BYTES) -> Sample | None:
    """None for XML. A file that cannot be opened at all is an `UnreadableFile`."""
    with _fullest_file(file, max_bytes) as content, open_upload(content, max_bytes=max_bytes) as upload:
        if upload.kind == "xml":
            return None
        rows = upload.head()
    first_data = _first_data_index(rows)
    shown = [_shown(cells) for cells in rows[: (first_data or 0) + ROWS_BELOW_HEADER]]
    width = max(map(len, shown), default=0)
    return Sample(
        rows=[cells + [""] * (width - len(cells)) for cells in shown],
        header_index=_header_index(rows[: first_data or 0]),
    )


def likely_header_row(rows: Rows) -> int:
    """Counted from 1, and 0 if the first rows seem to have no header."""
    index = _header_index(rows[: _first_data_index(rows) or 0])
    return 0 if index is None else index + 1


def _fullest_file(file: IO[bytes], max_bytes: int) -> AbstractContextManager[IO[bytes]]:
    """Of a zip's files, the one with readings through the day is the largest."""
    archive = open_zip(file, max_bytes=max_bytes)
    if archive is None or not archive.members:
        return nullcontext(file)
    return archive.unpacked(max(archive.members, key=lambda member: member.file_size))


def _first_data_index(rows: Rows) -> int | None:
    """Where the values begin: at the first row that is of the table's width and holds figures rather than words."""
    widths = [len(_shown(cells)) for cells in rows]
    figures = [sum(_is_figure(cell) for cell in cells) for cells in rows]
    usual = [width for width, count in zip(widths, figures, strict=True) if count > 1]
    if not usual:
        return 1 if len(rows) > 1 else None
    usual_width = max(usual, key=usual.count)
    for index, (width, count) in enumerate(zip(widths, figures, strict=True)):
        if count > 1 and width >= usual_width and not _is_row_of_times(rows[index]):
            return index
    return None


def _header_index(above: Rows) -> int | None:
    """The widest row above the values, and of those the nearest to them."""
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in above]
    if max(filled, default=0) < 2:
        return None
    return max(range(len(above)), key=lambda index: (filled[index], index))


def _is_figure(cell: str) -> bool:
    return looks_like_date(cell.lstrip("$(+-. "))


def _is_row_of_times(cells: list[str]) -> bool:
    """The headings of a table with a column for each time of day."""
    return sum(":" in cell for cell in cells) > 20


def _shown(cells: list[str]) -> list[str]:
    shown = [_printable(cell[:MAX_SHOWN_CHARACTERS]).strip() for cell in cells[:MAX_SHOWN_COLUMNS]]
    while shown and not shown[-1]:
        shown.pop()
    return shown


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
