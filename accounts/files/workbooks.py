"""Excel workbooks (.xlsx), with every cell as the text that a CSV would hold."""

import io
import re
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import chain, islice
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from accounts.upload_limits import MB

from .archives import unpack
from .errors import UnreadableFile, listed, spell_size
from .markup import Element, read_elements
from .tables import HEAD_ROWS, SHEET_ROWS, IsHeader, Rows, Table, find_table
from .text import open_text

MAX_SHEETS = 20
MAX_CELLS = 2_000_000
MAX_TEXT_BYTES = 40 * MB
SHEET_COLUMNS = 2**14
BLOCK_CELLS = 2_000

DAMAGED = "The workbook is damaged. Save it again, as .xlsx or CSV."
CELL_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")


def is_workbook(archive: ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def find_sheet(archive: ZipFile, is_header: IsHeader, max_rows: int, progress: Callable[[float], None]) -> Table | None:
    """The table on the one visible sheet that has such a header."""
    tables = {}
    for name, sheet in _visible_sheets(archive):
        if table := find_table(_rows(sheet, progress), is_header, max_rows):
            tables[name] = table
        if len(tables) > 1:
            raise UnreadableFile(f"The sheets {listed(tables)} both hold data. Send one at a time, or join them.")
    return next(iter(tables.values()), None)


def read_fullest_sheet(archive: ZipFile, progress: Callable[[float], None]) -> Iterator[Rows]:
    """With no header to go by, the data is taken to be on the visible sheet that has the most rows."""
    sheets = (sheet for _, sheet in _visible_sheets(archive))
    fullest = max(sheets, key=lambda sheet: sheet.height, default=None)
    return iter(()) if fullest is None else _rows(fullest, progress)


def read_head(archive: ZipFile) -> Rows:
    blocks = read_fullest_sheet(archive, progress=lambda _: None)
    return list(islice(chain.from_iterable(blocks), HEAD_ROWS))


def _visible_sheets(archive: ZipFile) -> Iterator[tuple[str, CalamineSheet]]:
    checked = _checked_copy(archive)
    with _refusing_damage():
        workbook = CalamineWorkbook.from_filelike(checked)
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(names) > MAX_SHEETS:
        raise UnreadableFile(f"The workbook has more than {MAX_SHEETS} sheets. Save the one with the data as CSV.")
    for name in names:
        with _refusing_damage():
            sheet = workbook.get_sheet_by_name(name)
        yield name, sheet


def _rows(sheet: CalamineSheet, progress: Callable[[float], None]) -> Iterator[Rows]:
    if sheet.end is None:
        return
    height, step = sheet.end[0] + 1, 1 + BLOCK_CELLS // sheet.width
    rows = sheet.iter_rows()
    for first in range(0, height, step):
        progress(first / height)
        with _refusing_damage():
            block = list(islice(rows, step))
        yield [[cell if isinstance(cell, str) else _text(cell) for cell in cells] for cells in block]


def _text(cell: object) -> str:
    # Excel keeps a time as a fraction of a day, so 00:15 may come back as 00:14:59.999.
    match cell:
        case float():
            return repr(cell).removesuffix(".0")
        case datetime() if cell.year < datetime.max.year:  # noqa: DTZ901
            return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case time():
            return _text(timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=cell.hour))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(cell)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Calamine arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise UnreadableFile(DAMAGED) from error


def _checked_copy(archive: ZipFile) -> io.BytesIO:
    """A copy with only the parts that we have measured.

    Calamine allocates a sheet's whole rectangle and a string for each cell, and a failed allocation
    ends the process. A few kilobytes can ask for that, so it never sees the original.
    """
    copy = io.BytesIO()
    footprint = _Footprint()
    with ZipFile(copy, "w") as target:
        for name, member in {member.filename: member for member in archive.infolist()}.items():
            if name.endswith((".xml", ".rels")):
                part = io.BytesIO()
                unpack(archive, member, part)
                footprint.measure(read_elements(open_text(part)), name)
                with io.TextIOWrapper(target.open(name, "w"), "utf-8") as measured:
                    shutil.copyfileobj(open_text(part), measured)
    if footprint.cells > MAX_CELLS or footprint.text_bytes > MAX_TEXT_BYTES:
        raise _too_large()
    copy.seek(0)
    return copy


@dataclass
class _Footprint:
    """What a workbook would take in memory."""

    cells: int = 0
    string_lengths: Counter[int] = field(default_factory=Counter)
    string_uses: Counter[int] = field(default_factory=Counter)

    @property
    def text_bytes(self) -> int:
        return sum(self.string_lengths[index] * uses for index, uses in self.string_uses.items())

    def measure(self, elements: Iterable[Element], part: str) -> None:
        height = width = column = strings = 0
        row = 1
        value: str | None = None
        row_has_values = False
        for element in elements:
            match element.name:
                case "v" | "is":
                    value = element.text
                case "c":
                    cell_row, column = _position(element.attributes.get("r"), row, column + 1)
                    if value is not None:  # A cell that is only formatted takes no room.
                        height, width, row_has_values = max(height, cell_row), max(width, column), True
                        if element.attributes.get("t") == "s":
                            self.string_uses[_count(value)] += 1
                    value = None
                case "row":
                    row = _count(element.attributes.get("r", str(row)))
                    height = max(height, row) if row_has_values else height
                    row, column, row_has_values = row + 1, 0, False
                case "t" if part.lower().endswith("sharedstrings.xml"):
                    self.string_lengths[strings] += len(element.text.encode())
                case "si":
                    strings += 1
                case "sst" if _count(element.attributes.get("uniqueCount", "")) > MAX_CELLS:
                    raise _too_large()
            if height * width > MAX_CELLS or column > SHEET_COLUMNS or row > SHEET_ROWS + 1:
                raise _too_large()
        self.cells += height * width


def _position(reference: str | None, row: int, column: int) -> tuple[int, int]:
    """Where a cell is: at its reference, or else where it falls."""
    if reference is None:
        return row, column
    if not (match := CELL_REFERENCE.fullmatch(reference.upper())):
        raise UnreadableFile(DAMAGED)
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _count(text: str) -> int:
    if not re.fullmatch("[0-9]{0,10}", text):
        raise UnreadableFile(DAMAGED)
    return int(text or 0)


def _too_large() -> UnreadableFile:
    return UnreadableFile(
        f"The workbook is too large: the limit is {MAX_CELLS:,} cells, counted from A1 to the farthest value, "
        f"and {spell_size(MAX_TEXT_BYTES)} of text. Delete any stray cells, or save the data as CSV."
    )
