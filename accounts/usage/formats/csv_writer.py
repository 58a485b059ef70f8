"""Our own CSV, for customers to download."""

from decimal import Decimal
from functools import cache

from accounts.files import Cell, as_csv
from accounts.periods import local_time
from accounts.usage.readings import Readings, Series, kwh

HEADER = ("start", "end", "delivered_kwh", "received_kwh", "estimated")
NO_READING = (None, False)


def write_csv(readings: Readings) -> bytes:
    """A row for each interval. A direction with no reading for it is blank, which is not zero."""
    delivered, received = _by_interval(readings.delivered), _by_interval(readings.received)
    spell = cache(_spell)  # Most ends are the next row's start.
    rows: list[tuple[Cell, ...]] = [HEADER]
    for start, end in sorted(delivered | received):
        delivered_kwh, delivered_estimated = delivered.get((start, end), NO_READING)
        received_kwh, received_estimated = received.get((start, end), NO_READING)
        if not (delivered_estimated or received_estimated):
            estimated = "no"
        elif None not in (delivered_kwh, received_kwh) and delivered_estimated != received_estimated:
            estimated = "delivered" if delivered_estimated else "received"
        else:
            estimated = "yes"
        rows.append((spell(start), spell(end), delivered_kwh, received_kwh, estimated))
    return as_csv(rows).encode()


def _by_interval(series: Series) -> dict[tuple[int, int], tuple[Decimal, bool]]:
    return {(start, end): (kwh(wh), estimated) for start, end, wh, estimated in series.rows()}


def _spell(instant: int) -> str:
    return local_time(instant).isoformat(timespec="seconds" if instant % 60 else "minutes")
