"""Reads CMEP's interval records a few meters at a time, so that a whole meter system's file fits in memory."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from itertools import pairwise
from tempfile import SpooledTemporaryFile

import numpy as np

from accounts.figures import count
from accounts.files import Column, NumberStyle, Parts, Upload, find_zone
from accounts.files.parts import IN_MEMORY_BYTES
from accounts.periods import add_months, local_time
from accounts.usage.readings import LARGEST_READING_WH, Bools, Ints

from . import cmep_records as cmep
from .clock_faces import DAY, HOUR, instants
from .collector import YEARS, Collector, add_notes
from .drafts import Draft, Flow
from .results import UsageFile
from .running_totals import differences
from .sheets import meter_id

FLOWS = list(Flow)
NUMBERS = NumberStyle()
# Values and constants are kept to this many places until they have been multiplied.
PLACES = 8
NO_VALUE = -(2**62)
NO_STAMP = 0

# A flag's first letter. Meter systems put their own status digits after it.
MEASURED_FLAGS = ("", "A", "R")
ESTIMATED_FLAGS = ("E",)
MISSING_FLAGS = ("N", "M")


@dataclass(slots=True)
class Rows:
    """A part's readings, with what sorts them into series."""

    draft: Draft
    meters: Ints
    flows: Ints
    is_register: Bools
    has_constant: Bools

    def __getitem__(self, which: Bools | Ints) -> "Rows":
        if which.dtype == np.bool_ and which.all():
            return self
        return Rows(
            self.draft[which], self.meters[which], self.flows[which], self.is_register[which], self.has_constant[which]
        )


def read_cmep(upload: Upload, separator: str, collector: Collector, zone: str | None) -> Iterator[UsageFile]:
    """`zone` is for a meter system that writes local times, though the protocol's are UTC."""
    records = cmep.Records(upload, separator)
    clock = find_zone(zone) if zone else None
    with SpooledTemporaryFile(max_size=IN_MEMORY_BYTES) as file:
        parts = Parts(file, records, by=cmep.METER, name_of=meter_id)
        _describe(records, collector, zone)
        for columns in parts:
            names, meters = _meters(columns[cmep.METER])
            rows = _read_rows(columns, meters, clock, collector)
            has_value = _has_value(columns)
            _report_missing(rows[~has_value], names, collector)
            _collect(rows[has_value], names, collector)
            yield collector.take()


def _describe(records: cmep.Records, collector: Collector, zone: str | None) -> None:
    clock = f"by the clock that you named, {zone}" if zone else "in UTC, as CMEP requires"
    collector.read_as.append(f"The MEPMD01 records were read. Each time is the end of its reading, {clock}.")
    for what, records_of_it in records.passed_over.items():
        first_row = records.first_rows[what]
        collector.ignore_other(first_row, what, meter="")
        collector.left_out.append(f"{count(records_of_it, 'row')} with {what} went unused, from row {first_row}.")
    if records.has_crc:
        collector.left_out.append("The CRC that ends a record was not checked.")


def _meters(column: Column) -> tuple[list[str], Ints]:
    names, index = np.unique(np.array(list(map(meter_id, column.texts)), np.object_), return_inverse=True)
    return names.tolist(), index.take(column.codes).astype(np.int64)


def _read_rows(columns: dict[int, Column], meters: Ints, clock: tzinfo | None, collector: Collector) -> Rows:
    flows, powers, register_marks = columns[cmep.UNITS].parse(_unit).T
    is_register = register_marks.astype(np.bool_)
    constants = columns[cmep.CONSTANT].parse(_constant)
    has_constant = constants != 10**PLACES
    if has_constant.any():
        add_notes(collector.read_as, ["Each value was multiplied by its record's calculation constant."])
    rows = columns[cmep.VALUE].rows
    wh = _watt_hours(columns[cmep.VALUE].parse(_value), constants, powers, is_register)

    months, seconds = columns[cmep.INTERVAL].parse(_interval).T
    steps = columns[cmep.STEP].parse(int)
    needs_length = (~is_register & (months == 0)) | (steps > 0)
    is_lacking = needs_length & (seconds == 0)
    if is_lacking.any():
        raise collector.refusal(rows[is_lacking.argmax()], "the record does not say how long its readings are.")
    end = columns[cmep.END].parse(_time)
    if clock:
        series = ((meters * len(FLOWS) + flows) * 2 + is_register) * (steps.max() + 1) + steps
        end = instants(end, clock, series)
    end = end + steps * seconds
    start = end - seconds
    for index in np.flatnonzero(months).tolist():
        start[index] = _months_before(int(start[index]), int(months[index]))

    revised = columns[cmep.STAMP].parse(_stamp)
    estimated = _estimates(columns[cmep.QUALITY], collector)
    return Rows(Draft(rows, start, end, wh, estimated, revised), meters, flows, is_register, has_constant)


def _watt_hours(values: Ints, constants: Ints, powers: Ints, is_register: Bools) -> Ints:
    """Rounded once, with halves away from zero. Python's integers do the product, which may pass 64 bits."""
    values = np.where(values == NO_VALUE, 0, values)
    if (constants == 10**PLACES).all():
        divisors = 10 ** (PLACES - powers)
        sizes = (np.abs(values) + divisors // 2) // divisors
    else:
        divisors = 10 ** (2 * PLACES - powers)
        exact = (np.abs(values).astype(np.object_) * constants + divisors // 2) // divisors
        # Anything at these bounds is refused later as too large.
        sizes = np.minimum(exact, np.where(is_register, 2**62, LARGEST_READING_WH + 1)).astype(np.int64)
    signed: Ints = np.sign(values) * sizes
    return signed


def _has_value(columns: dict[int, Column]) -> Bools:
    is_missing = columns[cmep.QUALITY].where(lambda flag: _letter(flag) in MISSING_FLAGS)
    return columns[cmep.VALUE].where(bool) & ~is_missing


def _report_missing(rows: Rows, names: list[str], collector: Collector) -> None:
    for row, meter in sorted(set(zip(rows.draft.rows.tolist(), rows.meters.tolist(), strict=True))):
        collector.ignore(row, "A reading in the record has no value, or is flagged as missing.", names[meter])


def _estimates(quality: Column, collector: Collector) -> Bools:
    unknown = {_letter(flag) for flag in quality.texts} - {*MEASURED_FLAGS, *ESTIMATED_FLAGS, *MISSING_FLAGS}
    sentences = [f"Readings with the quality flag {letter!r} are taken as estimates." for letter in sorted(unknown)]
    add_notes(collector.assumptions, sentences)
    return quality.where(lambda flag: _letter(flag) not in MEASURED_FLAGS)


def _collect(rows: Rows, names: list[str], collector: Collector) -> None:
    # A register's totals are used only for a meter that has no intervals.
    has_intervals = np.bincount(rows.meters[~rows.is_register], minlength=len(names)) > 0
    is_spare = rows.is_register & has_intervals[rows.meters]
    if is_spare.any():
        add_notes(collector.left_out, ["Register reads were not used for meters that have readings by interval."])
        rows = rows[~is_spare]
    rows = rows[np.lexsort((-rows.draft.revised, rows.draft.end, rows.flows, rows.meters))]
    has_constant = np.bincount(rows.meters[rows.has_constant], minlength=len(names)) > 0
    for is_register in (False, True):
        for is_multiplied in (False, True):
            group = rows[(rows.is_register == is_register) & (has_constant[rows.meters] == is_multiplied)]
            if len(group.meters):
                group = _differences(group, names, collector) if is_register else _end_to_end(group)
                drafts = _by_flow(group, len(names))
                collector.add_meters(names, drafts, is_from_register=is_register, has_multiplier=is_multiplied)


def _by_flow(rows: Rows, meters: int) -> dict[Flow, tuple[Draft, list[int]]]:
    drafts = {}
    for code in np.unique(rows.flows).tolist():
        own = rows[rows.flows == code]
        drafts[FLOWS[code]] = own.draft, own.meters.searchsorted(np.arange(meters + 1)).tolist()
    return drafts


def _end_to_end(rows: Rows) -> Rows:
    """A day is not always 24 hours, and read days wander, so a long reading starts where the one before it ended."""
    draft = rows.draft
    length = draft.end - draft.start
    slack = np.select((length >= 25 * DAY, length >= DAY), (5 * DAY, HOUR), 0)[1:]
    follows = (np.diff(rows.meters) == 0) & (np.diff(rows.flows) == 0)
    meets = follows & (np.abs(draft.start[1:] - draft.end[:-1]) <= slack)
    draft.start[1:][meets] = draft.end[:-1][meets]
    # A reading that was sent again starts where its first copy does.
    for index in np.flatnonzero(follows & (slack > 0) & (np.diff(draft.end) == 0) & (np.diff(length) == 0)).tolist():
        draft.start[index + 1] = draft.start[index]
    return rows


def _differences(rows: Rows, names: list[str], collector: Collector) -> Rows:
    """The use between one register read and the next."""
    series = rows.meters * len(FLOWS) + rows.flows
    is_repeat = np.append(False, (np.diff(series) == 0) & (np.diff(rows.draft.end) == 0))
    rows = rows[~is_repeat]
    edges = np.flatnonzero(np.diff(series[~is_repeat], prepend=-1, append=-1)).tolist()
    opening = []
    closing = []
    amounts = []
    for first, stop in pairwise(edges):
        reads = rows.draft[first:stop]
        meter = names[rows.meters[first]]
        if len(reads) == 1:
            collector.ignore_other(reads.rows[0], "a register's only read", meter)
        found = differences(reads.end, reads.wh, one_kwh=1000, may_fall=FLOWS[rows.flows[first]] is Flow.NET)
        for index, reason in found.ignored.items():
            collector.ignore(reads.rows[index], reason, meter)
        opening.append(first + found.opening)
        closing.append(first + found.closing)
        amounts.append(found.amount)
    add_notes(collector.read_as, ["For meters with only register reads, use is the difference from read to read."])
    opened = rows.draft[np.concatenate(opening)]
    closed = rows[np.concatenate(closing)]
    estimated = opened.estimated | closed.draft.estimated
    closed.draft = replace(closed.draft, start=opened.end, wh=np.concatenate(amounts), estimated=estimated)
    return closed


def _letter(flag: str) -> str:
    return flag[:1].upper().strip("0")


def _unit(text: str) -> tuple[int, int, int]:
    unit = cmep.ENERGY_UNITS[text.upper()]
    return FLOWS.index(unit.flow), unit.power, unit.is_register


def _constant(text: str) -> int:
    constant = NUMBERS.scaled(text or "1", PLACES)
    if constant <= 0:
        raise ValueError("is not a multiplier. It must be more than zero, or blank.")
    return constant


@lru_cache(maxsize=2**15)
def _value(text: str) -> int:
    return NUMBERS.scaled(text, PLACES) if text else NO_VALUE


def _interval(text: str) -> tuple[int, int]:
    """Months, and seconds. A spreadsheet drops the leading zeros."""
    if not re.fullmatch(r"[0-9]{0,8}", text):
        raise ValueError("is not an interval. Write it as MMDDHHMM, like 00000015 for a quarter of an hour.")
    digits = text.zfill(8)
    months, days, hours, minutes = (int(digits[place : place + 2]) for place in (0, 2, 4, 6))
    return months, days * DAY + hours * HOUR + minutes * 60


@lru_cache(maxsize=2**15)
def _time(text: str) -> int:
    parts = re.fullmatch(r"(\d{4})(\d\d)(\d\d)([01]\d|2[0-3]|24(?=00))([0-5]\d)(?:00)?", text)
    if parts and int(parts[1]) in YEARS:
        year, month, day, hour, minute = map(int, parts.groups())
        with suppress(ValueError):
            return int(datetime(year, month, day, tzinfo=UTC).timestamp()) + hour * HOUR + minute * 60
    if "E+" in text.upper():
        raise ValueError("is a time that a spreadsheet has rounded. Send the file as the meter system wrote it.")
    raise ValueError(f"is not a time in the years {YEARS[0]} to {YEARS[-1]}. Write it like 202507311430.")


def _stamp(text: str) -> int:
    """When the record was made. It only settles which of two readings is the later word, so a bad one does no harm."""
    with suppress(ValueError):
        return _time(text[:12])
    return NO_STAMP


def _months_before(instant: int, months: int) -> int:
    moment = local_time(instant)
    return int(datetime.combine(add_months(moment.date(), -months), moment.timetz()).timestamp())
