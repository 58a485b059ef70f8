"""The public calculator. It keeps nothing of the file."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from accounts.limits import Limit
from accounts.periods import Month
from accounts.upload_limits import UPLOAD_BYTES
from accounts.usage.formats import read_usage_file
from accounts.usage.readings import Readings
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

    @property
    def price_notes(self) -> list[str]:
        return price_notes(self.quotes)


def calculate(
    file: UploadedFile, address: str, now: datetime, *, read_day: int, meter: str, **facts: Any
) -> Calculation:
    CALCULATIONS.spend(address, now)
    assert file.file
    readings = read_usage_file(file.file, max_bytes=UPLOAD_BYTES).pick(meter or None).readings  # type: ignore[arg-type]
    recent, notes = readings, []
    if len(readings.delivered):
        last = int(readings.delivered.end[-1])
        if readings.delivered.start[0] < (first := last - MOST_DAYS * 86_400):
            recent, notes = readings.between(first, last), ["Only the file's last three years are priced."]
    usable, prices = usable_in_file(recent, read_day), Month.of(timezone.localdate(now))
    quotes = compare(current_book(), usable, Facts.from_text(facts), prices) if usable.periods else []
    return Calculation(readings, prices, quotes, notes + usable.notes)
