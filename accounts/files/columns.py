"""A table by columns, each keeping its distinct texts once.

A million rows repeat a few thousand times and amounts. Keeping only those makes a large file small
and quick to parse, and lets the whole of a column settle how its dates and numbers are written.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import compress, count, islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from .errors import UnreadableFile, quoted
from .tables import Table

MAX_DISTINCT = 2_000_000
BATCH = 256


@dataclass(frozen=True, slots=True)
class Column:
    """The cell in row `rows[i]` holds `texts[codes[i]]`."""

    name: str
    texts: list[str]
    codes: NDArray[np.int32]
    rows: NDArray[np.int64]

    def parse(self, parser: Callable[[str], int | tuple[int, ...]]) -> NDArray[np.int64]:
        """Every cell's value. A parser's `ValueError` finishes the sentence that refuses the file."""
        values = []
        for code, text in enumerate(self.texts):
            try:
                values.append(parser(text))
            except ValueError as error:
                row = self.rows[np.argmax(self.codes == code)]
                cell = quoted(text) if text else "the blank cell"
                raise UnreadableFile(f"Row {row}, column {quoted(self.name)}: {cell} {error}") from None
        return np.array(values, dtype=np.int64)[self.codes]

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        return np.array([bool(test(text)) for text in self.texts], dtype=np.bool_)[self.codes]

    def text_at(self, index: int) -> str:
        return self.texts[int(self.codes[index])]

    def __getitem__(self, keep: NDArray[np.bool_]) -> "Column":
        if keep.all():
            return self
        codes = self.codes[keep]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        renumbered = used.cumsum(dtype=np.int32) - 1
        return Column(self.name, list(compress(self.texts, used)), renumbered[codes], self.rows[keep])


def read_columns(table: Table, positions: Collection[int]) -> dict[int, Column]:
    """Read the table's rows, keeping the columns at these positions. Cells are trimmed."""
    numbers = array("q")
    codes = {position: array("i") for position in positions}
    code_of: dict[int, dict[str, int]] = {position: defaultdict(count().__next__) for position in positions}
    while batch := list(islice(table.rows, BATCH)):
        batch_numbers, batch_cells = zip(*batch, strict=True)
        numbers.extend(batch_numbers)
        for position, known in code_of.items():
            codes[position].extend(map(known.__getitem__, map(itemgetter(position), batch_cells)))
            if len(known) > MAX_DISTINCT:
                name = quoted(table.header[position])
                raise UnreadableFile(f"Column {name} has over {MAX_DISTINCT:,} different values. Send it in parts.")
    rows = np.asarray(numbers)
    return {
        position: Column(table.header[position], [text.strip() for text in known], np.asarray(codes[position]), rows)
        for position, known in code_of.items()
    }
