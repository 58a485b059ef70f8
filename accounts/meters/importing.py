"""Importing a file of register reads: the one operation behind the command, the admin upload and the staff API."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import BinaryIO

from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.figures import count, number
from accounts.files import quoted
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.meters.finding import stay_on, stays_of, unknown_meter
from accounts.meters.models import VoidedRead
from accounts.meters.read_files import ReadFile, Row, read_file
from accounts.meters.reads import Entry, History, locked_histories, save
from accounts.meters.restating import Overlaps
from accounts.refusals import Refusal

_MOST_LISTED = 50

# A meter's id and a day.
_Key = tuple[int, date]


class BadRows(Refusal):
    def __init__(self, problems: Mapping[int, str]) -> None:
        self.problems = dict(sorted(problems.items())[:_MOST_LISTED])
        headline = f"Nothing was stored, because of {count(len(problems), 'row')}."
        if len(problems) > _MOST_LISTED:
            headline += f" These are the first {_MOST_LISTED}."
        self.lines = [headline, *(f"Row {row}: {problem}" for row, problem in self.problems.items())]
        super().__init__("bad_rows", "\n".join(self.lines))


@dataclass
class ReadsReport:
    added: int
    corrected: int
    unchanged: int
    left_out: int
    # How many of the uses between reads are more than the service can carry, and wait for staff.
    doubtful: int
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        counts = (
            f"{count(self.added, 'read')} added, {self.corrected:,} corrected, {self.unchanged:,} unchanged, "
            f"{count(self.left_out, 'row')} left out."
        )
        return " ".join([counts, *self.notes])


def import_reads(file: BinaryIO, name: str, by: User | None, now: datetime) -> ReadsReport:
    """Store all of the file or nothing. Importing it again changes nothing, even after staff have corrected it."""
    found = read_file(file)
    with transaction.atomic():
        rows_by_read = _by_read(found)
        histories = locked_histories({meter_id for meter_id, _day in rows_by_read})
        taken = _put(rows_by_read, histories, found, timezone.localdate(now))
        _judge(histories.values(), taken, found)
        if found.problems:
            raise BadRows(found.problems)

        entered = sum(len(history.entered) for history in histories.values())
        corrected = sum(len(history.struck) for history in histories.values())
        try:
            doubtful = save(list(histories.values()), by, f"Imported from {name}"[:500], now)
        except Overlaps as overlaps:
            raise BadRows(_overlapping_rows(overlaps, histories, taken)) from None
        report = ReadsReport(
            added=entered - corrected,
            corrected=corrected,
            unchanged=len(taken) - entered,
            left_out=sum(map(len, found.left_out.values())),
            doubtful=doubtful,
            notes=_notes(found, doubtful),
        )
        record(None, by, f"Imported reads from {name}: {report}")
    return report


def _by_read(found: ReadFile) -> dict[_Key, list[Row]]:
    """A read can take two rows, one for each direction."""
    stays = stays_of({row.meter for row in found.rows})
    rows_by_read = defaultdict(list)
    for row in found.rows:
        if row.meter in stays:
            rows_by_read[stay_on(stays[row.meter], row.day).pk, row.day].append(row)
        else:
            found.problems[row.number] = unknown_meter(row.meter).message
    return rows_by_read


def _put(
    rows_by_read: Mapping[_Key, list[Row]], histories: Mapping[int, History], found: ReadFile, today: date
) -> dict[_Key, list[Row]]:
    """Gives the reads that were taken."""
    voided = set()
    for read in VoidedRead.objects.filter(Among("meter", histories)):
        # A row with no received register matches too.
        voided |= {(read.meter_id, Entry(read.date, read.register_kwh, each)) for each in (None, read.received_kwh)}
    taken = {}
    for key, rows in rows_by_read.items():
        history = histories[key[0]]
        try:
            entry = _entry(history, rows)
            if (history.meter.pk, entry) in voided and not history.has(entry):
                found.left_out["corrected or voided since it was first entered"] += [row.number for row in rows]
                continue
            history.put(entry, today)
        except Refusal as refusal:
            found.problems[rows[-1].number] = refusal.message
        else:
            taken[key] = rows
    return taken


def _entry(history: History, rows: Sequence[Row]) -> Entry:
    meter = history.meter
    delivered = {row.register_kwh for row in rows if row.register_kwh is not None}
    received = {row.received_kwh for row in rows if row.received_kwh is not None}
    if len(delivered) > 1 or len(received) > 1:
        raise Refusal("bad_register", f"Row {rows[0].number} gives a different read for this meter and day.")
    if not delivered:
        raise Refusal("read_needed", "The received register needs the delivered one of the same day.")
    for row in rows:
        if row.multiplier is not None and row.multiplier != meter.multiplier:
            raise Refusal(
                "other_multiplier",
                f"The file's multiplier is {number(row.multiplier)}, and meter {meter} has {number(meter.multiplier)} "
                "on record. Correct whichever is wrong.",
            )
    return Entry(rows[0].day, delivered.pop(), min(received, default=None))


def _judge(histories: Iterable[History], taken: Mapping[_Key, list[Row]], found: ReadFile) -> None:
    """Reads are compared only once all are in, so the order of the rows does not matter."""
    for history in histories:
        own = {day: taken[history.meter.pk, day] for day in history.reads if (history.meter.pk, day) in taken}
        confirmed_days = [day for day, rows in own.items() if any(row.confirms_rollover for row in rows)]
        for advance, refusal in history.problems(confirmed_days):
            rows = own.get(advance.present.day) or own[advance.previous.day]
            found.problems[rows[0].number] = refusal.message


def _overlapping_rows(
    overlaps: Overlaps, histories: Mapping[int, History], taken: Mapping[_Key, list[Row]]
) -> dict[int, str]:
    return {
        rows[0].number: f"Meter {quoted(rows[0].meter)} has other readings on file between some of its reads."
        for (meter_id, _day), rows in taken.items()
        if histories[meter_id].meter.number in overlaps.numbers
    }


def _notes(found: ReadFile, doubtful: int) -> list[str]:
    notes = []
    for reason, rows in found.left_out.items():
        more = f" and {len(rows) - _MOST_LISTED:,} more" if len(rows) > _MOST_LISTED else ""
        notes.append(f"Left out ({reason}): row {', '.join(map(str, sorted(rows)[:_MOST_LISTED]))}{more}.")
    if doubtful:
        notes.append(f"More than the service can carry, and waiting under Doubtful readings: {doubtful:,}.")
    return [*notes, *found.notes]
