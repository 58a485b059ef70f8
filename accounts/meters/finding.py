"""Finding a meter by its number. One that has been fitted more than once has a row for each stay."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from django.db.models import F

from accounts.customers.models import Meter
from accounts.files import quoted
from accounts.lookups import Among
from accounts.periods import instant
from accounts.refusals import Refusal
from accounts.usage.formats import MeterReadings
from accounts.usage.readings import Bools, Readings, Series

LATEST_STAY_FIRST = F("installed_date").desc(nulls_last=True)
_MOST_DROPPED_ZEROS = 8


def stays_by_number(meters: Iterable[Meter]) -> dict[str, list[Meter]]:
    """Each number's stays, oldest first."""
    stays = defaultdict(list)
    for meter in meters:
        stays[meter.number].append(meter)
    return {number: sorted(own, key=lambda meter: meter.in_place.start) for number, own in stays.items()}


def stays_of(numbers: Collection[str]) -> dict[str, list[Meter]]:
    """For numbers as people write them: in either case, or without the zeros that a spreadsheet drops from the front.

    One that is unknown, or that could be either of two meters, is left out.
    """
    found = stays_by_number(Meter.objects.filter(Among("number", numbers)))
    inexact = {text: _spellings(text) for text in numbers if text not in found}
    spellings = {spelling for own in inexact.values() for spelling in own}
    others = stays_by_number(Meter.objects.filter(Among("number", spellings))) if spellings else {}
    for text, own in inexact.items():
        matches = [spelling for spelling in own if spelling in others]
        if len(matches) == 1:
            found[text] = others[matches[0]]
    return found


def meter_on(number: str, day: date) -> Meter:
    stays = stays_of([number]).get(number)
    if not stays:
        raise unknown_meter(number)
    return stay_on(stays, day)


def unknown_meter(number: str) -> Refusal:
    return Refusal("unknown_meter", f"There is no meter with the number {quoted(number)}.")


def _spellings(text: str) -> set[str]:
    if text.isdigit():
        return {text.zfill(len(text) + zeros) for zeros in range(1, _MOST_DROPPED_ZEROS + 1)}
    return {text.upper(), text.lower()}


def stay_on(stays: Sequence[Meter], day: date) -> Meter:
    """The last that had begun by that day, or else the first. `stays` are oldest first."""
    return next((meter for meter in reversed(stays) if meter.in_place.start <= day), stays[0])


def share_out(stays: Sequence[Meter], found: MeterReadings) -> dict[Meter, MeterReadings]:
    """Give each reading to the stay in which it starts, as `stay_on` does."""
    if len(stays) == 1:
        return {stays[0]: found}
    later_starts = np.array([instant(meter.in_place.start) for meter in stays[1:]])
    delivered, received = found.readings.directions

    def is_of(position: int, series: Series) -> Bools:
        return np.equal(later_starts.searchsorted(series.start, side="right"), position)

    shares = {}
    for position, meter in enumerate(stays):
        its_delivered = is_of(position, delivered)
        its_received = is_of(position, received)
        if its_delivered.any() or its_received.any():
            shares[meter] = replace(
                found,
                readings=Readings(delivered[its_delivered], received[its_received]),
                delivered_rows=found.delivered_rows[its_delivered],
                received_rows=found.received_rows[its_received],
            )
    return shares
