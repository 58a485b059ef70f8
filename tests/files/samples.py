"""Small files, built by hand, and ways to read them."""

import io
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from accounts.files import UnreadableFile
from accounts.usage.formats import read_usage_file

HOUR = 3600
JULY_1 = 1_751_346_000  # 2025-07-01 00:00 in Tulsa
OPOWER = "TYPE,DATE,START TIME,END TIME,USAGE (kWh),COST,NOTES"
TEXAS = (
    "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,"
    "ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION"
)


def at(moment):
    return int(datetime.fromisoformat(moment).timestamp())


def lines(*rows):
    return "\n".join(rows) + "\n"


def hourly(header, row, hours=24):
    """A table from midnight on July 1. `row` may use {start}, {end}, {unix} and the hour's {number}, from 1."""
    times = [datetime.fromisoformat("2025-07-01") + timedelta(hours=hour) for hour in range(hours + 1)]
    return lines(
        header,
        *(row.format(start=times[n], end=times[n + 1], number=n + 1, unix=JULY_1 + n * HOUR) for n in range(hours)),
    )


def read(content, **options):
    return read_usage_file(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def readings(content):
    return read(content).pick(None).readings


def delivered_wh(content):
    return readings(content).delivered.wh.tolist()


def ignored(content):
    return {entry.row: entry.reason for entry in read(content).ignored}


def refusal(content, **options):
    with pytest.raises(UnreadableFile) as caught:
        read(content, **options)
    return caught.value.message


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return file.getvalue()


def unzipped(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items() if value is not None)


def entry(resource, href, content="", related=()):
    links = f'<link rel="self" href="{href}"/>' + "".join(f'<link rel="related" href="{to}"/>' for to in related)
    return f'<entry>{links}<content><{resource} xmlns="http://naesb.org/espi">{content}</{resource}></content></entry>'


def interval(hour, value, quality=None, cost=None):
    quality = quality and tags(quality=quality)
    period = tags(duration=HOUR, start=JULY_1 + hour * HOUR)
    return "\n" + tags(IntervalReading=tags(cost=cost, ReadingQuality=quality, timePeriod=period, value=value))


def usage_point(href="UsagePoint/7", kind=0):
    return entry("UsagePoint", href, tags(ServiceCategory=tags(kind=kind)))


def channel(name, *intervals, point="UsagePoint/7", uom=72, **codes):
    href = f"{point}/MeterReading/{name}"
    return (
        entry("IntervalBlock", f"{href}/IntervalBlock/1", "".join(intervals))
        + entry("MeterReading", href, related=[f"ReadingType/{name}"])
        + entry("ReadingType", f"ReadingType/{name}", tags(uom=uom, **codes))
    )


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'
