"""The records of the California Metering Exchange Protocol (CMEP), made into a table with a row for each reading.

A MEPMD01 record is 14 fields, then an end time, a quality flag and a value for each reading, then perhaps a CRC.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from accounts.files import Table, UnreadableFile, Upload, quoted
from accounts.files.columns import MAX_DISTINCT, PIECE_ROWS, Codebook, Coded

from .drafts import Flow

INTERVAL_DATA = "MEPMD01"
RECORD_TYPE = re.compile(r"""^[ "']*(?:MEP[A-Z]{2}|MLA)\d\d[ "']*([,;\t|])""", re.IGNORECASE | re.MULTILINE)
CRC = re.compile(r"H?[0-9A-F]{1,8}", re.IGNORECASE)
MAX_KINDS = 20

# The columns of the table. A reading whose time is left out ends so many steps after the last time that was given.
HEADER = ["meter", "units", "calculation constant", "interval", "time stamp", "end time", "step", "quality", "value"]
METER, UNITS, CONSTANT, INTERVAL, STAMP, END, STEP, QUALITY, VALUE = range(len(HEADER))


class Unit(NamedTuple):
    flow: Flow
    # One of these is ten to this power in watt-hours.
    power: int
    is_register: bool


_FLOWS = {"": Flow.DELIVERED, "G": Flow.RECEIVED, "N": Flow.NET}
ENERGY_UNITS = {
    f"{prefix}{name}{suffix}": Unit(flow, power, is_register=bool(suffix))
    for prefix, flow in _FLOWS.items()
    for name, power in (("KWH", 3), ("WH", 0))
    for suffix in ("", "REG")
    # GWH would be gigawatt-hours to anyone else.
    if name == "KWH" or not prefix
}
# The calculation constant makes these into kWh.
PULSES = "PULSE"
ENERGY_UNITS[PULSES] = Unit(Flow.DELIVERED, 3, is_register=False)

_MEASURED_PURPOSES = {"", "OK", "RESEND", "HISTORY"}
_COMMODITIES = {"G": "gas usage", "W": "water usage", "S": "steam usage"}


class Head(NamedTuple):
    """The fields that open a MEPMD01 record."""

    record_type: str
    version: str
    sender: str
    senders_customer: str
    receiver: str
    receivers_customer: str
    time_stamp: str
    meter: str
    purpose: str
    commodity: str
    units: str
    constant: str
    interval: str
    sets: str


HEAD_FIELDS = len(Head._fields)


def find_separator(upload: Upload) -> str | None:
    """None unless the upload is CMEP. The protocol has commas, but a spreadsheet may have saved it with others."""
    found = RECORD_TYPE.search(upload.opening()) if upload.kind == "csv" else None
    return found[1] if found else None


class Record(NamedTuple):
    row: int
    # The cells that all of its readings share, and then a list for each of the other columns.
    shared: tuple[str, ...]
    columns: tuple[Sequence[str], ...]


class Records(Codebook):
    """Codes the file as if it were that table, without making its rows: a record's opening is looked up only once.

    What is passed over is counted by kind, because a day's file may have a record of each kind for every meter.
    """

    def __init__(self, upload: Upload, separator: str) -> None:
        super().__init__(Table(HEADER, 0, iter(()), separator), range(len(HEADER)))
        self._blocks = upload.rows(separator)
        self.passed_over: Counter[str] = Counter()
        self.first_rows: dict[str, int] = {}
        self.has_crc = False

    def encode(self) -> Iterator[Coded]:
        code_of: list[dict[str, int]] = [defaultdict(count().__next__) for _ in HEADER]
        piece = _Piece(code_of)
        for number, fields in enumerate(chain.from_iterable(self._blocks), 1):
            record = self._record(fields, number)
            if record:
                piece.add(record)
            if piece.size >= PIECE_ROWS:
                yield piece.coded()
                piece = _Piece(code_of)
        if piece.size:
            yield piece.coded()
        self.texts = {position: [text.strip() for text in known] for position, known in enumerate(code_of)}

    def _record(self, fields: list[str], number: int) -> Record | None:
        record_type = fields[0].strip(" '").upper() if fields else ""
        if record_type != INTERVAL_DATA:
            if len(fields) > HEAD_FIELDS and INTERVAL_DATA in record_type:
                raise UnreadableFile(f"Row {number}: the record's type, {quoted(record_type)}, has stray characters.")
            if "".join(fields).strip():
                is_a_record = RECORD_TYPE.fullmatch(f"{record_type},")
                self._pass_over(f"records of the type {record_type}" if is_a_record else "other text", number)
            return None
        if len(fields) < HEAD_FIELDS:
            raise UnreadableFile(
                f"Row {number}: the record is cut short. It needs {HEAD_FIELDS} fields, then readings."
            )
        head = Head(*map(str.strip, fields[:HEAD_FIELDS]))
        what = _not_electric_energy(head)
        if what:
            self._pass_over(what, number)
            return None
        if head.units.upper() == PULSES and not head.constant:
            raise UnreadableFile(f"Row {number}: the record counts pulses, and has no constant to make them into kWh.")
        sets = self._sets(head, fields[HEAD_FIELDS:], number)
        ends, steps = _times(sets[0::3], number)
        shared = (head.meter, head.units, head.constant, head.interval, head.time_stamp)
        return Record(number, shared, (ends, steps, sets[1::3], sets[2::3])) if sets else None

    def _sets(self, head: Head, rest: list[str], number: int) -> list[str]:
        if not re.fullmatch(r"[0-9]{0,6}", head.sets):
            raise UnreadableFile(f"Row {number}: the count {quoted(head.sets)} is not a whole number.")
        readings = int(head.sets or 0)
        after = [field.strip() for field in rest[3 * readings :]]
        crc_is_all_that_follows = not any(after[1:]) and (not any(after) or CRC.fullmatch(after[0]))
        if len(rest) < 3 * readings or not crc_is_all_that_follows:
            raise UnreadableFile(
                f"Row {number}: the record counts {readings:,} readings, which take {3 * readings:,} fields, but "
                f"it has {len(rest):,}. It may be cut short."
            )
        self.has_crc |= any(after)
        return rest[: 3 * readings]

    def _pass_over(self, what: str, number: int) -> None:
        if what not in self.passed_over and len(self.passed_over) >= MAX_KINDS:
            what = "other data"
        self.passed_over[what] += 1
        self.first_rows.setdefault(what, number)


class _Piece:
    """Some records' readings, with a code for each cell."""

    def __init__(self, code_of: list[dict[str, int]]) -> None:
        self._code_of = code_of
        self._openings: list[list[int]] = []
        self._sizes: list[int] = []
        self._columns: list[list[int]] = [[] for _ in HEADER[END:]]
        self.size = 0

    def add(self, record: Record) -> None:
        codes = [known[text] for known, text in zip(self._code_of[:END], record.shared, strict=True)]
        self._openings.append([record.row, *codes])
        self._sizes.append(len(record.columns[0]))
        self.size += self._sizes[-1]
        for column, known, texts in zip(self._columns, self._code_of[END:], record.columns, strict=True):
            column += map(known.__getitem__, texts)

    def coded(self) -> Coded:
        if sum(map(len, self._code_of)) > MAX_DISTINCT:
            raise UnreadableFile(f"The file has over {MAX_DISTINCT:,} different values. Send it in parts.")
        openings = np.array(self._openings, np.int32).repeat(self._sizes, axis=0)
        return np.column_stack([openings, *(np.array(column, np.int32) for column in self._columns)])


def _not_electric_energy(head: Head) -> str | None:
    commodity = head.commodity.upper()
    if commodity not in ("E", ""):
        return _COMMODITIES.get(commodity, "non-electric usage")
    if head.units.upper() not in ENERGY_UNITS:
        return f"data in the unit {quoted(head.units, 20)}"
    # Summaries, profiles and templates are worked out and not measured, and a rejected record is going back.
    if head.purpose.upper() not in _MEASURED_PURPOSES:
        return f"data sent as {quoted(head.purpose, 20)}"
    return None


def _times(written: list[str], number: int) -> tuple[Sequence[str], Sequence[str]]:
    """For each reading, the last time that was given, and how many intervals after that it ends."""
    if all(written):
        return written, ["0"] * len(written)
    if not written[0]:
        raise UnreadableFile(f"Row {number}: the record's first reading has no time.")
    if not any(written[1:]):
        return written[:1] * len(written), _steps(len(written))
    ends: list[str] = []
    steps: list[int] = []
    for time in written:
        steps.append(0 if time else steps[-1] + 1)
        ends.append(time or ends[-1])
    return ends, list(map(str, steps))


@lru_cache(maxsize=16)
def _steps(readings: int) -> tuple[str, ...]:
    return tuple(map(str, range(readings)))
