"""Finding a meter by its number. One that has been fitted more than once has a row for each stay."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from django.db.models import F

from accounts.customers.models import Meter
from accounts.periods import instant
from accounts.usage.formats import MeterReadings
from accounts.usage.readings import Bools, Readings, Series

LATEST_STAY_FIRST = F("installed_date").desc(nulls_last=True)


def stays_by_number(meters: Iterable[Meter]) -> dict[str, list[Meter]]:
    """Each number's stays, oldest first."""
    stays = defaultdict(list)
    for meter in meters:
        stays[meter.number].append(meter)
    return {number: sorted(own, key=lambda meter: meter.in_place.start) for number, own in stays.items()}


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
