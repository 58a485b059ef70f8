"""Tables in sections, each under its own header or title: one for each direction, meter or day.

Sections that are headed alike are one table. The first kind streams through, and any others are set aside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from operator import itemgetter

from accounts.files import Table, UnreadableFile, looks_like_date
from accounts.files.tables import Batch, Rows

from .collector import Collector
from .headings import plain
from .reshaping import is_header_of_days
from .time_columns import names_a_time
from .titles import Titles

MAX_KINDS = 200
MAX_ROWS_SET_ASIDE = 250_000
MAX_TITLE_ROWS = 20
MAX_REMARKS = 100_000
MAX_DATES_REMEMBERED = 200_000

_Kind = tuple[tuple[str, ...], Titles]


@dataclass(slots=True)
class Section:
    header: list[str]
    header_row: int
    titles: Titles
    batches: list[Batch] = field(default_factory=list)

    @property
    def kind(self) -> _Kind:
        return tuple(map(plain, self.header)), self.titles

    def as_table(self, separator: str) -> Table:
        width = len(self.header)
        batches = (Batch(numbers, [cells[:width] for cells in rows]) for numbers, rows in self.batches)
        return Table(self.header, self.header_row, batches, separator)


class Sections:
    """`others` is complete once `first` has been read through."""

    def __init__(self, table: Table, dated_at: int, collector: Collector) -> None:
        """`dated_at` is the position of a column that has a date or time in every reading's row."""
        self.titles = Titles.of(table.above)
        self.first = replace(table, batches=self._divide(table.batches))
        self._collector = collector
        self._opening = Section(_trimmed(table.header), table.header_row, self.titles)
        self._kinds = {self._opening.kind: self._opening}
        self._current = self._opening
        self._opening_dated_at = dated_at
        self._dated_at = dated_at
        self._dates: set[str] = set()
        # The rows since the last reading.
        self._remarks: Rows = []
        self._new_header: tuple[int, list[str]] | None = None
        self._remarks_seen = 0
        self._rows_set_aside = 0

    @property
    def others(self) -> list[Section]:
        return [section for section in self._kinds.values() if section is not self._opening]

    @property
    def footnotes(self) -> Titles:
        """What the rows below the last reading say."""
        return Titles.of(self._remarks)

    def _divide(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            if self._current is self._opening and not self._remarks and self._is_all_dated(batch.rows):
                yield batch
                continue
            runs = self._runs(batch)
            for section, run in runs:
                if section is self._opening:
                    yield run
                else:
                    self._set_aside(section, run)

    def _is_all_dated(self, rows: Rows) -> bool:
        """Every batch of a long file comes this way, so each different date is looked at once."""
        dated = itemgetter(self._dated_at)
        if self._dates.issuperset(map(dated, rows)):
            return True
        if len(self._dates) > MAX_DATES_REMEMBERED:
            self._dates.clear()
        new = set(map(dated, rows)) - self._dates
        if not all(map(looks_like_date, new)):
            return False
        self._dates |= new
        return True

    def _runs(self, batch: Batch) -> list[tuple[Section, Batch]]:
        runs: list[tuple[Section, list[int], Rows]] = []
        for number, cells in zip(*batch, strict=True):
            if not looks_like_date(cells[self._dated_at]):
                if self._take_remark(number, cells):
                    continue
            elif self._remarks:
                self._open_section(number)
            if not runs or runs[-1][0] is not self._current:
                runs.append((self._current, [], []))
            runs[-1][1].append(number)
            runs[-1][2].append(cells)
        return [(section, Batch(numbers, rows)) for section, numbers, rows in runs]

    def _take_remark(self, number: int, cells: list[str]) -> bool:
        """Whether the row is a header or a title. Any other is passed on, to be reported or refused."""
        self._remarks_seen += 1
        if self._remarks_seen > MAX_REMARKS:
            return False
        header = _trimmed(cells)
        if tuple(map(plain, header)) == self._opening.kind[0]:
            self._dated_at = self._opening_dated_at
        elif _is_header(header):
            self._dated_at = next(at for at, text in enumerate(header) if names_a_time(text))
        elif Titles.of([cells]) != Titles() and len([cell for cell in header if cell]) <= 2 and not _has_value(header):
            self._remarks = [*self._remarks[-MAX_TITLE_ROWS:], cells]
            self._collector.ignore(number, "The row is not a reading.")
            return True
        else:
            return False
        self._new_header = number, header
        self._remarks.append([])
        self._collector.ignore(number, "The row is not a reading.")
        return True

    def _open_section(self, number: int) -> None:
        header_row, header = self._new_header or (number - 1, self._current.header)
        titles = self._current.titles.followed_by(Titles.of(self._remarks))
        section = Section(header, header_row, titles)
        self._current = self._kinds.setdefault(section.kind, section)
        self._remarks = []
        self._new_header = None
        if len(self._kinds) > MAX_KINDS:
            raise UnreadableFile(f"The file has more than {MAX_KINDS} different sections. Send it as one table.")

    def _set_aside(self, section: Section, run: Batch) -> None:
        section.batches.append(run)
        self._rows_set_aside += len(run.rows)
        if self._rows_set_aside > MAX_ROWS_SET_ASIDE:
            raise UnreadableFile(
                f"The file's later sections have more than {MAX_ROWS_SET_ASIDE:,} rows. Send it in parts."
            )


def before_next_section(rows: Rows) -> Rows:
    """The rows under another header say nothing of the first one's columns."""
    return list(takewhile(lambda cells: not _is_header(_trimmed(cells)), rows))


def _trimmed(cells: list[str]) -> list[str]:
    header = [cell.strip() for cell in cells]
    while header and not header[-1]:
        header.pop()
    return header


def _is_header(cells: list[str]) -> bool:
    """Of any table by time, so that the rows under "Date, Temperature" are not taken for more usage."""
    filled = [cell for cell in cells if cell]
    if any(map(looks_like_date, filled)):
        return is_header_of_days(cells)
    return len(filled) > 1 and any(map(names_a_time, filled))


def _has_value(cells: list[str]) -> bool:
    """As "Total kWh, 48" has. "Meter, 555" has a name."""
    titles = Titles.of([cells])
    return any(map(looks_like_date, cells[1:])) and not (titles.meter or titles.multiplier)
