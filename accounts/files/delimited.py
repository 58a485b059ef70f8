"""CSV, by any of the usual separators."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from typing import TextIO

from .errors import UnreadableFile
from .tables import HEADER_WITHIN_ROWS, IsHeader, Row, find_table

SEPARATORS = ",;\t|"
MAX_LINE = 2**16


def find_separator(text: TextIO, is_header: IsHeader) -> str | None:
    """The separator that reveals a header. Counting them instead would be misled by decimal commas."""
    head = [text.readline(MAX_LINE) for _ in range(HEADER_WITHIN_ROWS)]
    for separator in SEPARATORS:
        # Quotes that are wrong for one separator are right for another.
        with suppress(csv.Error):
            if find_table(enumerate(csv.reader(head, delimiter=separator, skipinitialspace=True)), is_header):
                return separator
    return None


def read_rows(text: TextIO, separator: str) -> Iterator[Row]:
    """Rows are numbered as a spreadsheet would show them."""
    number = 0
    try:
        # Strict, or a quote left open would silently swallow the rows after it.
        for cells in csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True):
            number += 1
            yield number, cells
    except csv.Error as error:
        raise UnreadableFile(f"Row {number + 1} has a quotation mark that is not closed or is out of place.") from error


def _lines(text: TextIO) -> Iterator[str]:
    number = 0
    while line := text.readline(MAX_LINE):
        number += 1
        if len(line) == MAX_LINE:
            raise UnreadableFile(f"Line {number} is too long for a row: it has {MAX_LINE:,} characters or more.")
        yield line
