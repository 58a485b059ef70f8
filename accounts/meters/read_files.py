"""Reading a file of register reads: a row for each meter and day."""

import re
from calendar import timegm
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import BinaryIO, TypeVar

from accounts.files import (
    Column,
    DateStyle,
    NumberStyle,
    UnreadableFile,
    listed,
    quoted,
    read_named_table,
    without_totals,
)
from accounts.periods import local_time
from accounts.upload_limits import UPLOAD_BYTES

MOST_ROWS = 20_000

_READ = ("read", "reading", "register", "index", "dials")
_QUALIFIERS = ("", "meter", "register", "dial", "present", "current", "new", "end", "kwh", "delivered")
_RECEIVED = ("received", "export", "exported")
_HEADINGS = {
    "meter": ("meter", "meternumber", "meterno", "meternum", "meterid", "meterserial", "serial", "serialnumber"),
    "date": ("date", "day", "readdate", "readingdate", "dateread", "dateofread", "readon", "readat", "readdatetime"),
    "read": [f"{first}{noun}{unit}" for first in _QUALIFIERS for noun in _READ for unit in ("", "kwh", "value")],
    "received": [f"{way}{noun}{unit}" for way in _RECEIVED for noun in ("", *_READ) for unit in ("", "kwh")],
    "multiplier": ("multiplier", "metermultiplier", "mult", "constant", "meterconstant"),
    "direction": ("direction", "flow", "flowdirection"),
    "unit": ("unit", "units", "uom", "unitofmeasure"),
    "quality": ("type", "readtype", "readingtype", "quality", "readquality", "status", "readstatus"),
    "estimated": ("estimated", "isestimated", "estimate"),
    "rollover": ("rollover", "rolledover"),
}
_REQUIRED = ("meter", "date", "read")
# A column headed Unit may hold apartments, so only these rule a row out.
_OTHER_UNITS = ("kw", "kva", "kvah", "kvar", "kvarh", "wh", "mwh", "ccf", "therm", "therms", "gal", "gallons")
_YES = re.compile(r"y|yes|true|1|x", re.IGNORECASE)
_ESTIMATE = re.compile(r"e|est\b.*|.*estimat.*", re.IGNORECASE)
_IS_RECEIVED = {
    **dict.fromkeys(("", "d", "del", "delivered", "import", "forward"), False),
    **dict.fromkeys(("r", "rec", "received", "export", "reverse"), True),
}
_THREE_PLACES = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    number: int
    meter: str
    day: date
    # One of these is None on a row that gives only the other direction.
    register_kwh: int | None
    received_kwh: int | None
    multiplier: Decimal | None
    confirms_rollover: bool


@dataclass
class ReadFile:
    rows: list[Row] = field(default_factory=list)
    # What is wrong, by row.
    problems: dict[int, str] = field(default_factory=dict)
    # Row numbers, by the reason for leaving them out.
    left_out: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)


def read_file(file: BinaryIO) -> ReadFile:
    """Every row is tried, so that all of the problems can be given at once."""
    table = read_named_table(file, "A file of reads", _HEADINGS, _REQUIRED, max_bytes=UPLOAD_BYTES, max_rows=MOST_ROWS)
    columns = without_totals(table.columns, "date")
    row_numbers = columns["meter"].rows.tolist()
    if not row_numbers:
        raise UnreadableFile("The file has no reads in it.")

    found = ReadFile()
    cells = _Cells(columns, table.separator)
    for index, number in enumerate(row_numbers):
        reason = cells.reason_to_leave_out(index)
        if reason:
            found.left_out[reason].append(number)
            continue
        try:
            found.rows.append(cells.row(index, number))
        except ValueError as error:
            found.problems[number] = str(error)

    if table.unused:
        found.notes.append(f"These columns were not used: {listed(table.unused)}.")
    if cells.dates.assumed_for:
        found.notes.append(f"Dates such as {cells.dates.assumed_for} were taken to have the month first.")
    if cells.has_fractions:
        found.notes.append("Fractions were dropped. What they stand for is counted with the next read.")
    return found


class _Cells:
    def __init__(self, columns: Mapping[str, Column], separator: str) -> None:
        self._columns = columns
        self.dates = DateStyle.of(columns["date"].texts)
        self.has_fractions = False
        texts = [text for name in ("read", "received") if name in columns for text in columns[name].texts]
        self._separator = separator
        self._numbers = NumberStyle.of(texts, separator)
        # Only a fraction of another length shows that 42.100 is not forty-two thousand and one hundred.
        mark = self._numbers.decimal_mark
        self._is_mark_certain = any(mark in text and not _THREE_PLACES.fullmatch(text) for text in texts)

    def reason_to_leave_out(self, index: int) -> str:
        if self._text("unit", index).lower() in _OTHER_UNITS:
            return "not in kWh"
        if _ESTIMATE.fullmatch(self._text("quality", index)) or _YES.fullmatch(self._text("estimated", index)):
            return "an estimate, not a read"
        if not (self._text("read", index) or self._text("received", index)):
            return "no read was taken"
        return ""

    def row(self, index: int, number: int) -> Row:
        read = self._parsed("read", index, self._register)
        received = self._parsed("received", index, self._register)
        is_received = self._parsed("direction", index, _is_received)
        return Row(
            number=number,
            meter=self._parsed("meter", index, _meter),
            day=self._parsed("date", index, self._day),
            register_kwh=None if is_received else read,
            received_kwh=read if is_received and read is not None else received,
            multiplier=self._parsed("multiplier", index, self._multiplier),
            confirms_rollover=bool(_YES.fullmatch(self._text("rollover", index))),
        )

    def _text(self, name: str, index: int) -> str:
        return self._columns[name].text_at(index) if name in self._columns else ""

    def _parsed(self, name: str, index: int, parser: Callable[[str], T]) -> T:
        text = self._text(name, index)
        try:
            return parser(text)
        except ValueError as error:
            cell = quoted(text) if text else "the blank cell"
            raise ValueError(f"Under {quoted(self._columns[name].name)}, {cell} {error}") from None

    def _day(self, text: str) -> date:
        stamp = self.dates.stamp(text) if text else None
        if not (stamp and stamp.day):
            raise ValueError("is not a date. Write it like 2026-12-01.")
        if stamp.offset is None or not stamp.seconds:
            return stamp.day
        # An evening read that is stamped in UTC has the next day's date.
        return local_time(timegm(stamp.day.timetuple()) + stamp.seconds - stamp.offset).date()

    def _register(self, text: str) -> int | None:
        if not text:
            return None
        mark = self._numbers.decimal_mark
        if mark in text and not self._is_mark_certain:
            raise ValueError("could have a decimal mark or a thousands separator. Write the whole digits alone.")
        whole, fraction = divmod(NumberStyle(mark, thousands=True).scaled(text, 3), 1000)
        self.has_fractions |= bool(fraction)
        return whole

    def _multiplier(self, text: str) -> Decimal | None:
        if not text:
            return None
        return Decimal(NumberStyle.of([text], self._separator).scaled(text, 3)).scaleb(-3)


def _meter(text: str) -> str:
    if not text:
        raise ValueError("names no meter.")
    # A spreadsheet is told to keep a number as text by an apostrophe, or by a formula like ="0042".
    return text.removeprefix("'").removeprefix('="').removesuffix('"')


def _is_received(text: str) -> bool:
    if text.lower() not in _IS_RECEIVED:
        raise ValueError("is not a direction. Write delivered or received.")
    return _IS_RECEIVED[text.lower()]
