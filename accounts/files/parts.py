"""A table of any length, read back in parts that each hold whole groups of rows, such as a meter's.

The coded rows wait in a temporary file, in the pieces that they came in. Each piece is then sorted by
group where it lies, so a part is one stretch from every piece, whatever order the table was in.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from .columns import Codebook, Coded, Column
from .errors import UnreadableFile, quoted
from .tables import Table

IN_MEMORY_BYTES = 2**22
PART_ROWS = 150_000
PART_GROUPS = 2_000
MAX_GROUP_ROWS = 500_000


@contextmanager
def read_parts(
    table: Table, positions: Collection[int], by: int | None, name_of: Callable[[str], str]
) -> Iterator["Parts"]:
    """Rows are a group if their cells in column `by` give one name. With no such column, they all are."""
    with SpooledTemporaryFile(max_size=IN_MEMORY_BYTES) as file:
        yield Parts(file, Codebook(table, positions), by, name_of)


class Parts:
    """Can be gone through many times. Parts come in order of their groups' names, and keep the order of their rows."""

    def __init__(self, file: IO[bytes], codebook: Codebook, by: int | None, name_of: Callable[[str], str]) -> None:
        self._file, self._codebook, self._by = file, codebook, by
        self._row_bytes = codebook.width * np.int32().itemsize
        edges = [0]
        for piece in codebook.encode():
            self._write(edges[-1], piece)
            edges.append(edges[-1] + len(piece))
            if by is None and edges[-1] > MAX_GROUP_ROWS:
                raise UnreadableFile(f"The file has more than {MAX_GROUP_ROWS:,} rows. Send it in parts.")
        pieces = list(pairwise(edges))
        part_of = self._share_out(pieces, [""] if by is None else list(map(name_of, codebook.texts[by])))
        # For each piece, where each part begins and the last one ends.
        self._edges = np.array([self._sort(first, stop, part_of) for first, stop in pieces], np.int64)

    def __iter__(self) -> Iterator[dict[int, Column]]:
        for firsts, stops in pairwise(self._edges.T.tolist()):
            if firsts != stops:
                yield self._codebook.columns(np.concatenate(list(map(self._read, firsts, stops))))

    def texts(self, position: int) -> list[str]:
        """Every different cell in that column of the whole table."""
        return self._codebook.texts[position]

    def _share_out(self, pieces: list[tuple[int, int]], names: list[str]) -> NDArray[np.intp]:
        """The part that each code of the grouping column goes to."""
        groups, group_of = np.unique(np.array(names, np.object_), return_inverse=True)
        sizes = np.zeros(len(groups), np.int64)
        for first, stop in pieces:
            sizes += np.bincount(group_of[self._codes(self._read(first, stop))], minlength=len(groups))
        if sizes.max(initial=0) > MAX_GROUP_ROWS:
            name = quoted(groups[sizes.argmax()])
            raise UnreadableFile(f"The file has more than {MAX_GROUP_ROWS:,} rows for {name}. Send it in parts.")
        weights = np.maximum(sizes, PART_ROWS // PART_GROUPS)
        part_of: NDArray[np.intp] = ((weights.cumsum() - weights) // PART_ROWS)[group_of]
        return part_of

    def _sort(self, first: int, stop: int, part_of: NDArray[np.intp]) -> NDArray[np.intp]:
        piece = self._read(first, stop)
        parts = part_of[self._codes(piece)]
        order = parts.argsort(kind="stable")
        self._write(first, piece.take(order, axis=0))
        return first + parts[order].searchsorted(np.arange(part_of.max() + 2))

    def _codes(self, piece: Coded) -> NDArray[np.int32]:
        return np.zeros(len(piece), np.int32) if self._by is None else self._codebook.codes(piece, self._by)

    def _read(self, first: int, stop: int) -> Coded:
        self._file.seek(first * self._row_bytes)
        content = self._file.read((stop - first) * self._row_bytes)
        return np.frombuffer(content, np.int32).reshape(-1, self._codebook.width)

    def _write(self, first: int, piece: Coded) -> None:
        self._file.seek(first * self._row_bytes)
        self._file.write(piece.tobytes())
