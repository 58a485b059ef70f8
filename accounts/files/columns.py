"""A table by columns, each keeping its distinct texts once.

A million rows repeat a few thousand times and amounts. Keeping only those makes a large file small
and quick to parse, and lets the whole of a column settle how its dates and numbers are written.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import count
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from .errors import UnreadableFile, quoted
from .tables import Table

MAX_DISTINCT = 1_000_000
PIECE_ROWS = 100_000

# A row for each of the table's: its number, then the code of each cell that is kept.
Coded = NDArray[np.int32]


@dataclass(frozen=True, slots=True)
class Column:
    """The cell in row `rows[i]` holds `texts[codes[i]]`."""

    name: str
    texts: list[str]
    codes: NDArray[np.int32]
    rows: NDArray[np.int64]

    @classmethod
    def of(cls, name: str, texts: list[str], codes: NDArray[np.int32], rows: NDArray[np.int64]) -> "Column":
        """Keeps only the texts that these rows hold."""
        used = np.bincount(codes, minlength=len(texts)) > 0
        renumbered = used.cumsum(dtype=np.int32) - 1
        return cls(name, [texts[code] for code in np.flatnonzero(used).tolist()], renumbered.take(codes), rows)

    def parse(
        self, parser: Callable[[str], int | tuple[int, ...]], refusal: type[UnreadableFile] = UnreadableFile
    ) -> NDArray[np.int64]:
        """Every cell's value. A parser's `ValueError` finishes the sentence that refuses the file."""
        values = []
        for code, text in enumerate(self.texts):
            try:
                values.append(parser(text))
            except ValueError as error:
                row = self.rows[np.argmax(self.codes == code)]
                cell = quoted(text) if text else "the blank cell"
                raise refusal(f"Row {row}, column {quoted(self.name)}: {cell} {error}") from None
        return np.array(values, dtype=np.int64).take(self.codes, axis=0)

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        return np.array([bool(test(text)) for text in self.texts], dtype=np.bool_).take(self.codes)

    def text_at(self, index: int) -> str:
        return self.texts[int(self.codes[index])]

    def __getitem__(self, keep: NDArray[np.bool_]) -> "Column":
        return self if keep.all() else Column.of(self.name, self.texts, self.codes[keep], self.rows[keep])


class Codebook:
    """Gives a code to each distinct text in the columns at these positions. Cells are trimmed."""

    def __init__(self, table: Table, positions: Collection[int]) -> None:
        self._table = table
        self.texts: dict[int, list[str]] = {position: [] for position in positions}
        self.width = 1 + len(self.texts)

    def encode(self) -> Iterator[Coded]:
        """Read the table, a piece at a time. `texts` is filled in when it ends."""
        code_of: dict[int, dict[str, int]] = {position: defaultdict(count().__next__) for position in self.texts}
        piece = [bytearray() for _ in range(self.width)]
        size = 0
        for numbers, rows in self._table.batches:
            pack = Struct(f"{len(rows)}i").pack  # The quickest way that Python has from numbers to bytes.
            piece[0] += pack(*numbers)
            cells = list(zip(*rows, strict=True))
            for place, (position, known) in enumerate(code_of.items(), 1):
                piece[place] += pack(*map(known.__getitem__, cells[position]))
            if sum(map(len, code_of.values())) > MAX_DISTINCT:
                raise UnreadableFile(f"The file has over {MAX_DISTINCT:,} different values. Send it in parts.")
            if (size := size + len(rows)) >= PIECE_ROWS:
                yield _side_by_side(piece)
                piece, size = [bytearray() for _ in piece], 0
        if size:
            yield _side_by_side(piece)
        self.texts = {position: [text.strip() for text in known] for position, known in code_of.items()}

    def codes(self, coded: Coded, position: int) -> NDArray[np.int32]:
        return coded[:, 1 + list(self.texts).index(position)]

    def columns(self, coded: Coded) -> dict[int, Column]:
        rows = coded[:, 0].astype(np.int64)
        return {
            position: Column.of(self._table.header[position], texts, self.codes(coded, position), rows)
            for position, texts in self.texts.items()
        }


def _side_by_side(columns: list[bytearray]) -> Coded:
    return np.column_stack([np.frombuffer(column, np.int32) for column in columns])


def read_columns(table: Table, positions: Collection[int], max_rows: int) -> dict[int, Column]:
    """All of a table that is known to be short. `max_rows` does not count empty ones."""
    codebook = Codebook(table, positions)
    pieces = [np.empty((0, codebook.width), np.int32)]
    for piece in codebook.encode():
        pieces.append(piece)
        if sum(map(len, pieces)) > max_rows:
            raise UnreadableFile(f"The file has more than {max_rows:,} rows. Send it in parts.")
    return codebook.columns(np.concatenate(pieces))
