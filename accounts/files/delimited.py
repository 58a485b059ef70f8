"""CSV, by any of the usual separators."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TextIO

from .errors import UnreadableFile
from .tables import HEAD_ROWS, HEADER_WITHIN_ROWS, IsHeader, Rows, find_table

SEPARATORS = ",;\t|"
MAX_LINE = 2**16
BLOCK = 2**14


def find_separator(text: TextIO, is_header: IsHeader) -> str | None:
    """The separator that reveals a header. Counting them instead would be misled by decimal commas."""
    head = [text.readline(MAX_LINE) for _ in range(HEADER_WITHIN_ROWS)]
    for separator in SEPARATORS:
        rows = csv.reader(head, delimiter=separator, skipinitialspace=True)
        # Quotes that are wrong for one separator are right for another.
        with suppress(csv.Error):
            if find_table(([cells] for cells in rows), is_header, HEADER_WITHIN_ROWS):
                return separator
    return None


def read_head(text: TextIO) -> tuple[Rows, str]:
    """The first rows, and the separator that most steadily divides them, for when no header is known."""
    lines = list(islice(iter(lambda: text.readline(MAX_LINE), ""), HEAD_ROWS))
    tables: dict[str, Rows] = {}
    # A comma comes last, because it is also a decimal mark and so loses a tie.
    for separator in reversed(SEPARATORS):
        with suppress(csv.Error):
            tables[separator] = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    separator = max(tables, key=lambda each: _rows_of_one_width(tables[each]), default=",")
    return tables.get(separator, []), separator


def _rows_of_one_width(rows: Rows) -> int:
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(widths.values(), default=0)


def read_rows(text: TextIO, separator: str) -> Iterator[Rows]:
    """The rows that a spreadsheet would show, a block of lines at a time."""
    rows_read = lines_read = 0
    while block := text.read(BLOCK):
        block += text.readline(MAX_LINE)
        lines = io.StringIO(block).readlines()
        if len(lines[-1]) >= MAX_LINE:  # The others are no longer than a block.
            raise UnreadableFile(
                f"Line {lines_read + len(lines)} is too long for a row: it has {MAX_LINE:,} characters or more."
            )
        # Strict, or a quote left open would silently swallow the rows after it.
        reader = csv.reader(chain(lines, _rest_of_row(text)), delimiter=separator, skipinitialspace=True, strict=True)
        rows: Rows = []
        last_line = len(lines)
        try:
            if '"' not in block:
                # Each line is a row, so there is no need to watch for the last.
                rows.extend(islice(reader, last_line))
            else:
                for cells in reader:
                    rows.append(cells)
                    if reader.line_num >= last_line:
                        break
        except csv.Error as error:
            row = rows_read + len(rows) + 1
            raise UnreadableFile(f"Row {row} has a quotation mark that is not closed or is out of place.") from error
        rows_read += len(rows)
        lines_read += reader.line_num
        yield rows


def _rest_of_row(text: TextIO) -> Iterator[str]:
    """More lines, for when a block ends inside quotes. They run out, so that no row can fill memory."""
    room = MAX_LINE
    while (line := text.readline(room)) and (room := room - len(line)):
        yield line
