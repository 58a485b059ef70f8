"""The public calculator. It keeps nothing of the file."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, BinaryIO, cast

from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from accounts.files import Sample
from accounts.limits import Limit
from accounts.mappings.kinds import MappingJson
from accounts.mappings.samples import sample_of
from accounts.periods import Month
from accounts.upload_limits import UPLOAD_BYTES
from accounts.usage.formats import choose_meter, read_usage_file
from accounts.usage.mapping_kind import USAGE
from accounts.usage.notes import FileNotes
from accounts.usage.readings import Readings
from billing.quotes.file_notes import notes_on_file
from billing.quotes.quoting import Quote, compare, price_notes, usable_in_file
from billing.rating.facts import Facts
from billing.tariffs.library import current_book

CALCULATIONS = Limit("calculator", 20, timedelta(minutes=10))
MOST_DAYS = 3 * 366


@dataclass(frozen=True)
class Calculation:
    readings: Readings
    prices: Month
    quotes: list[Quote]
    notes: list[str]
    file: FileNotes | None = None

    @property
    def price_notes(self) -> list[str]:
        return price_notes(self.quotes)


def calculate(
    file: UploadedFile,
    address: str,
    now: datetime,
    *,
    read_day: int,
    meter: str,
    mapping: MappingJson | None = None,
    **facts: Any,
) -> Calculation:
    """Staff's saved mappings do not apply here. They are for the senders that staff know."""
    CALCULATIONS.spend(address, now)
    found = read_usage_file(_content(file), max_bytes=UPLOAD_BYTES, mapping=USAGE.parse(mapping or {}))
    meter_id = choose_meter(found.meters, meter or None)
    readings = found.meters[meter_id].readings
    recent, notes = _last_three_years(readings)
    usable = usable_in_file(recent, read_day)
    prices = Month.of(timezone.localdate(now))
    quotes = compare(current_book(), usable, Facts.from_text(facts), prices) if usable.periods else []
    return Calculation(readings, prices, quotes, notes + usable.notes, file=notes_on_file(found, meter_id, usable))


def first_rows_of(file: UploadedFile) -> Sample | None:
    return sample_of(_content(file), UPLOAD_BYTES)


def _content(file: UploadedFile) -> BinaryIO:
    return cast(BinaryIO, file.file)


def _last_three_years(readings: Readings) -> tuple[Readings, list[str]]:
    if len(readings.delivered):
        last = int(readings.delivered.end[-1])
        first = last - MOST_DAYS * 86_400
        if readings.delivered.start[0] < first:
            return readings.between(first, last), ["Only the file's last three years are priced."]
    return readings, []
