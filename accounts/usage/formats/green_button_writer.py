"""Our own Green Button feed, for customers to download."""

import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple
from urllib.parse import quote
from xml.sax.saxutils import escape

from accounts.periods import Month, local_time
from accounts.usage.readings import Readings, Series

from . import espi

NOT_ALLOWED_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

LOCAL_TIME = "LocalTimeParameters/1"
# Daylight time runs from 02:00 on March's second Sunday to 02:00 on November's first, in ESPI's bit fields.
CENTRAL_TIME = {"dstEndRule": "B40E2000", "dstOffset": 3600, "dstStartRule": "360E2000", "tzOffset": -6 * 3600}
ESTIMATE = f"<ReadingQuality><quality>{espi.ESTIMATED_FROM_REFERENCE_DAY}</quality></ReadingQuality>"


class Entry(NamedTuple):
    resource: str
    href: str
    title: str
    content: str = ""
    related: Sequence[str] = ()


def write_green_button(readings: Readings, *, usage_point: str, title: str, updated_at: datetime) -> bytes:
    """A feed for one meter, with a MeterReading for each direction that it has."""
    point = f"RetailCustomer/1/UsagePoint/{quote(usage_point, safe='')}"
    service = f"<ServiceCategory>{_fields(kind=espi.ELECTRICITY_SERVICE)}</ServiceCategory>"
    entries = [
        Entry("UsagePoint", point, title, service, related=(f"{point}/MeterReading", LOCAL_TIME)),
        Entry("LocalTimeParameters", LOCAL_TIME, "Central time", _fields(**CENTRAL_TIME)),
        *_direction(point, espi.FORWARD, "Energy delivered", readings.delivered),
        *_direction(point, espi.REVERSE, "Energy received", readings.received),
    ]
    updated = f"{updated_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<feed xmlns="http://www.w3.org/2005/Atom">',
        _fields(id=_urn(f"{point}/feed"), title=_text(title), updated=updated),
        f"<author>{_fields(name='Customer portal')}</author>",
        *(_entry(entry, point, updated) for entry in entries),
        "</feed>\n",
    ]
    return "\n".join(lines).encode()


def _direction(point: str, flow: int, title: str, series: Series) -> Iterator[Entry]:
    if not len(series):
        return
    meter_reading, reading_type = f"{point}/MeterReading/{flow}", f"ReadingType/{flow}"
    yield Entry("MeterReading", meter_reading, title, related=(f"{meter_reading}/IntervalBlock", reading_type))
    yield Entry("ReadingType", reading_type, title, _reading_type(flow, series))
    for month, rows in groupby(series.rows(), key=lambda row: Month.of(local_time(row[0]))):
        yield Entry("IntervalBlock", f"{meter_reading}/IntervalBlock/{month}", month.name, _block(list(rows)))


def _reading_type(flow: int, series: Series) -> str:
    lengths = set(series.seconds.tolist())
    # The schema fixes this order.
    return _fields(
        accumulationBehaviour=espi.DELTA_DATA,
        commodity=espi.SECONDARY_METERED,
        flowDirection=flow,
        intervalLength=lengths.pop() if len(lengths) == 1 else None,
        kind=espi.ENERGY,
        powerOfTenMultiplier=0,
        uom=espi.WATT_HOURS,
    )


def _block(rows: list[tuple[int, int, int, bool]]) -> str:
    first, last = rows[0][0], rows[-1][1]
    return f"<interval>{_fields(duration=last - first, start=first)}</interval>" + "".join(
        f"\n<IntervalReading>{ESTIMATE if estimated else ''}"
        f"<timePeriod><duration>{end - start}</duration><start>{start}</start></timePeriod>"
        f"<value>{wh}</value></IntervalReading>"
        for start, end, wh, estimated in rows
    )


def _entry(entry: Entry, point: str, updated: str) -> str:
    links = [("self", entry.href), ("up", entry.href.rpartition("/")[0]), *(("related", to) for to in entry.related)]
    lines = [
        "<entry>",
        _fields(id=_urn(f"{point}#{entry.href}"), title=_text(entry.title), published=updated, updated=updated),
        *(f'<link rel="{rel}" href="{href}"/>' for rel, href in links),
        '<content type="application/xml">',
        f'<{entry.resource} xmlns="http://naesb.org/espi">{entry.content}</{entry.resource}>',
        "</content>",
        "</entry>",
    ]
    return "\n".join(lines)


def _fields(**values: object) -> str:
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items() if value is not None)


def _text(text: str) -> str:
    return escape(NOT_ALLOWED_IN_XML.sub("\ufffd", text))


def _urn(name: str) -> str:
    """The same for every download, so that other software can tell an update from a new resource."""
    return uuid.uuid5(uuid.NAMESPACE_URL, name).urn
