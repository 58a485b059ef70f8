"""Known readings, written as XML, CMEP and zips in random combinations. Each reads right or says why not."""

import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import pytest

from accounts.files import UnreadableFile
from accounts.periods import instant, local_time

from .samples import HOUR, channel, entry, feed, lines, read, tags, usage_point, zipped

# Two are the eves of the clock's changes.
FIRST_DAYS = [date(2025, 3, 8), date(2025, 11, 1), date(2025, 7, 14), date(2024, 2, 28), date(2025, 12, 31)]


class Reading(NamedTuple):
    start: int
    end: int
    delivered: int
    received: int | None


def known_readings(chance):
    first = chance.choice(FIRST_DAYS)
    step = chance.choice([900, 1800, HOUR])
    exports = chance.random() < 0.4
    starts = range(instant(first), instant(first + timedelta(days=chance.randint(2, 3))), step)
    return [
        Reading(start, start + step, chance.randint(0, 4000), chance.randint(0, 900) if exports else None)
        for start in starts
    ]


def by_day(readings):
    return [list(day) for _, day in groupby(readings, key=lambda reading: local_time(reading.start).date())]


def kwh(wh):
    return Decimal(wh).scaleb(-3)


def as_xml(chance, readings):
    step = readings[0].end - readings[0].start
    is_on_the_face = chance.random() < 0.3
    has_durations = chance.random() < 0.7
    power = chance.choice([-3, 0, 3])

    def written(name, values, **codes):
        intervals = []
        for reading, wh in zip(readings, values, strict=True):
            start = int(local_time(reading.start).replace(tzinfo=UTC).timestamp()) if is_on_the_face else reading.start
            period = tags(duration=step if has_durations else None, start=start)
            intervals.append(tags(IntervalReading=tags(timePeriod=period, value=f"{Decimal(wh).scaleb(-power):f}")))
        return channel(name, *intervals, powerOfTenMultiplier=power, intervalLength=step, **codes)

    delivered = [reading.delivered for reading in readings]
    entries = [usage_point()]
    division = chance.choice([None, None, "tou", "consumptionTier"])
    if division:
        entries.append(written("low", [wh // 3 for wh in delivered], flowDirection=1, **{division: 1}))
        entries.append(written("high", [wh - wh // 3 for wh in delivered], flowDirection=1, **{division: 2}))
    if not division or chance.random() < 0.3:
        entries.append(written("all", delivered, flowDirection=1))
    if readings[0].received is not None:
        sign = chance.choice([1, -1])
        entries.append(written("out", [sign * reading.received for reading in readings], flowDirection=19))
        if chance.random() < 0.5:
            entries.append(written("net", [each.delivered - each.received for each in readings], flowDirection=4))
    if chance.random() < 0.3:
        entries.append(written("demand", delivered, uom=38))
    if is_on_the_face or chance.random() < 0.5:
        offset = 0 if is_on_the_face else chance.choice([0, -6 * HOUR])
        entries.append(entry("LocalTimeParameters", "L/1", tags(dstOffset=HOUR, tzOffset=offset)))
    chance.shuffle(entries)
    return feed(*entries)


def as_cmep(chance, readings):
    hours, minutes = divmod((readings[0].end - readings[0].start) // 60, 60)
    every = chance.choice([f"0000{hours:02}{minutes:02}", str(100 * hours + minutes)])
    constant = chance.choice([1, 1, 40, Decimal("0.5")])
    size = chance.choice([1, 24, 48, 500])
    flows = {"KWH": "delivered"} if readings[0].received is None else {"KWH": "delivered", "GKWH": "received"}
    records = []
    for units, flow in flows.items():
        for first in range(0, len(readings), size):
            some = readings[first : first + size]
            fields = ["MEPMD01", "19970819", "S", "", "R", "", "202601020304", "7", "OK", "E", units, constant, every]
            fields.append(len(some))
            gives_times = chance.random() < 0.5
            for index, reading in enumerate(some):
                end = f"{datetime.fromtimestamp(reading.end, UTC):%Y%m%d%H%M}" if gives_times or not index else ""
                fields += [end, chance.choice(["", "R0", "A"]), f"{kwh(getattr(reading, flow)) / constant:f}"]
            records.append(fields + chance.choice([[], [""], ["H09AF"], ["", "", ""]]))
    records.append(["MEPEC01", "19970819", "S"])
    chance.shuffle(records)
    quote = chance.choice(["", '"'])
    separator = chance.choice(",,;\t")
    return lines(*(separator.join(f"{quote}{field}{quote}" for field in fields) for fields in records))


def as_csv(chance, readings):
    exports = readings[0].received is not None
    rows = ["start,end,IMPORT (kWh)" + ",EXPORT (kWh)" * exports]
    for reading in readings:
        times = [local_time(edge).isoformat() for edge in (reading.start, reading.end)]
        rows.append(",".join(map(str, times + [kwh(wh) for wh in reading[2 : 3 + exports]])))
    return lines(*rows)


def as_zip(chance, readings):
    write = chance.choice([as_xml, as_cmep, as_csv])
    pieces = chance.choice([[readings], by_day(readings)])
    files = [(f"usage/{number}", write(chance, piece)) for number, piece in enumerate(pieces)]
    extras = {
        "gas.csv": lines("TYPE,DATE,USAGE (therms)", "Natural gas usage,2025-07-01,1"),
        "page.html": "<html></html>",
        "GreenButton.xslt": "<stylesheet/>",
        "__MACOSX/usage/._0": b"\0\5\26\7",
    }
    files += chance.sample(list(extras.items()), chance.randint(0, 4))
    chance.shuffle(files)
    return zipped(dict(files))


@pytest.mark.parametrize("write", [as_xml, as_cmep, as_zip])
def test_known_readings_come_back_or_the_file_says_why_not(write):
    refusals = {}
    for seed in range(100):
        chance = random.Random(seed)
        readings = known_readings(chance)
        try:
            found = read(write(chance, readings)).pick(None).readings
        except UnreadableFile as refusal:
            refusals[seed] = refusal.message
            continue
        delivered = [(each.start, each.end, each.delivered, False) for each in readings]
        received = [(each.start, each.end, each.received, False) for each in readings if each.received is not None]
        assert (found.delivered.rows(), found.received.rows()) == (delivered, received), seed
    assert len(refusals) <= 2, refusals
