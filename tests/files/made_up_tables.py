"""Known readings, written out in a layout chosen at random. Nothing here uses the reader's own code."""

import csv
import io
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

from .samples import workbook

CENTRAL = ZoneInfo("America/Chicago")
ZONES = {"UTC": UTC, "Eastern": ZoneInfo("America/New_York"), "CST": timezone(timedelta(hours=-6))}
# Ordinary days, days whose dates could be read either way, and the eves of both changes of the clock.
FIRST_DAYS = [date(2025, 7, 14), date(2024, 2, 28), date(2025, 12, 31), date(2025, 4, 2), date(2025, 3, 8)]
FIRST_DAYS += [date(2025, 11, 1), date(2025, 11, 1), date(2025, 3, 8)]
DATE_FORMATS = ["%Y-%m-%d", "%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y", "%b %d, %Y", "%d-%b-%Y", "%d/%m/%Y", "%d.%m.%Y"]
TIME_FORMATS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
UNITS = {"Wh": 1, "kWh": 1000, "kilowatt-hours": 1000, "MWh": 1_000_000}
DIRECTION_WORDS = [
    ("Delivered", "Received"),
    ("Import", "Export"),
    ("Inflow", "Outflow"),
    ("Consumption", "Generation"),
    ("Imported from Grid", "Exported to Grid"),
    ("Received from utility", "Delivered to utility"),
]
QUALITY_WORDS = [("Actual", "Estimated", "Missing"), ("", "estimate", "no data"), ("VALID", "EST", "INVALID")]
OTHER_COLUMNS = {"Cost": "$0.11", "Account Number": "9500001", "Temperature (F)": "71", "Demand (kW)": "2.5"}


@dataclass(frozen=True)
class Reading:
    meter: str
    start: datetime
    end: datetime
    # Delivered, and then received if the meter has that direction. Before any multiplier.
    wh: tuple
    quality: int


ACTUAL, ESTIMATED, MISSING = range(3)


class MadeUpTable:
    """`content` is the file, and `expected` has each meter's `(start, end, wh, estimated)` rows in each direction."""

    def __init__(self, random):
        self.random = random
        self._choose_layout()
        self.readings = self._make_readings()
        self.expected = self._expected()
        self.content = self._save(self._rows())

    def __repr__(self):
        chosen = {name: value for name, value in vars(self).items() if name not in ("readings", "expected", "content")}
        return f"{chosen}\n{self.content[:700].decode(errors='replace')}"

    def _choose_layout(self):
        choose = self.random.choice
        self.times = choose(
            ["start", "start and end", "one cell", "end", "bare start", "bare end", "numbered", "row for each day"]
        )
        is_by_the_hour = self.times in ("numbered", "row for each day")
        self.minutes = 60 if self.times == "numbered" else choose([15, 30, 60, 60])
        self.first_day = choose(FIRST_DAYS)
        if self.times == "row for each day" and self.first_day.month == 11:
            self.first_day = FIRST_DAYS[0]  # Its columns have no room for the extra hour.
        self.first_hour = choose([0, 1])
        self.is_date_apart = is_by_the_hour or choose([True, False])
        self.midnight = choose(["next day", "24:00", "same day"]) if self.is_date_apart else "next day"
        self.date_format = choose(DATE_FORMATS)
        self.time_format = choose(TIME_FORMATS)
        self.zone_given = choose([None, None, None, "heading", "column", "title", None if is_by_the_hour else "cells"])
        self.zone_name = choose(list(ZONES))
        self.zone = ZONES[self.zone_name] if self.zone_given in ("heading", "column", "title") else CENTRAL
        self.meters = choose([[""], ["555"], ["A-1", "B-2"]])
        self.directions = choose([None, "columns", "rows", "sections", "titled sections"])
        if self.times == "row for each day" and self.directions == "columns":
            self.directions = "rows"
        self.direction_words = choose(DIRECTION_WORDS)
        self.unit = choose(list(UNITS))
        self.unit_given = choose(["heading"] * 6 + ["column"] * 3 + ["title"] * 3 + [None])
        self.totals = choose([None, None, None, "headed", "typed", "unmarked"])
        if self.times not in ("start", "end", "bare start"):
            self.totals = None
        is_plain = not self.totals and self.times != "row for each day"
        self.multiplier = choose([None, None, None, 1, 40])
        self.quality_words = choose([None, *QUALITY_WORDS]) if is_plain else None
        self.has_price_periods = self.times != "row for each day" and choose([False, False, False, True])
        self.others = self.random.sample(sorted(OTHER_COLUMNS), choose([0, 1, 2]))
        self.order = choose(["by meter", "by time", "newest first"])
        self.separator = choose([",", ",", ";", "\t", "|", "xlsx"])
        self.case = choose([str, str, str.upper, str.lower, lambda text: text.replace(" ", "_")])
        self.column_order = self.random.random()

    def _make_readings(self):
        step = timedelta(minutes=self.minutes)
        days = self.random.choice([2, 3])
        first, last = (
            datetime.combine(self.first_day + timedelta(days=day), time(), self.zone).astimezone(UTC)
            for day in (0, days)
        )
        readings = []
        for meter in self.meters:
            for index in range((last - first) // step):
                wh = tuple(self.random.randrange(2, 3000) for _ in range(2 if self.directions else 1))
                quality = self.random.choices([ACTUAL, ESTIMATED, MISSING], [10, 1, 1])[0]
                start = first + index * step
                readings.append(Reading(meter, start, start + step, wh, quality if self.quality_words else ACTUAL))
        return readings

    def _expected(self):
        expected = {meter: ([], []) for meter in self.meters}
        for each in self.readings:
            for direction, wh in enumerate(each.wh if each.quality != MISSING else ()):
                span = int(each.start.timestamp()), int(each.end.timestamp())
                expected[each.meter][direction].append((*span, wh * (self.multiplier or 1), each.quality == ESTIMATED))
        return expected

    def _as_register_reads(self):
        """Each is written with the instant of the read as both its start and its end."""
        reads = []
        for meter in self.meters:
            own = [each for each in self.readings if each.meter == meter]
            # Some of these pass 99,999 kWh and roll over. Price periods each have a dial of their own.
            highest = 41_200_000 if self.has_price_periods else 99_980_000
            totals = [self.random.choice([41_200_000, highest]) for _ in own[0].wh]
            reads.append(Reading(meter, own[0].start, own[0].start, tuple(totals), ACTUAL))
            for each in own:
                totals = [(total + wh) % 100_000_000 for total, wh in zip(totals, each.wh, strict=True)]
                reads.append(Reading(meter, each.end, each.end, tuple(totals), ACTUAL))
        return reads

    def _rows(self):
        readings = self._as_register_reads() if self.totals else list(self.readings)
        if self.order != "by meter":
            readings.sort(key=lambda each: each.start, reverse=self.order == "newest first")
        titles = [["Usage report"], ["Name", "Pat Example"], []]
        if self.unit_given == "title":
            titles.insert(1, ["UOM", self.unit])
        if self.zone_given == "title":
            titles.insert(1, [f"All times are {self.zone_name}"])
        if self.directions in (None, "columns"):
            both = [0, 1] if self.directions else [0]
            return titles + self._table([self._record(each, both) for each in readings])
        if self.directions == "rows":
            return titles + self._table([self._record(each, [way]) for each in readings for way in (0, 1)])
        rows = titles
        for way in self.random.sample([0, 1], 2):
            if self.directions == "titled sections":
                rows += [[f"Direction: {self.direction_words[way]}"]]
            rows += [*self._table([self._record(each, [way]) for each in readings]), []]
        return rows

    def _table(self, records):
        if self.times == "row for each day":
            records = self._join_days(records)
        headings = list(dict.fromkeys(heading for record in records for heading in record))
        if self.times == "row for each day":
            timed = [heading for heading in headings if heading.startswith("@")]
            headings = [heading for heading in headings if heading not in timed] + sorted(timed)
        else:
            type(self.random)(self.column_order).shuffle(headings)
        shown = [heading[5:] if heading.startswith("@") else self.case(heading) for heading in headings]
        return [shown, *([record.get(heading, "") for heading in headings] for record in records)]

    def _join_days(self, records):
        days = {}
        for record in records:
            shared = tuple(item for item in record.items() if not item[0].startswith("@"))
            days.setdefault(shared, {}).update(record)
        return list(days.values())

    def _record(self, reading, ways):
        record = self._time_cells(reading)
        for way in ways:
            record |= self._energy_cells(reading, way)
        if self.zone_given == "heading":
            named = next(iter(record))
            record = {f"{name} ({self.zone_name})" if name == named else name: cell for name, cell in record.items()}
        labels = {
            "Meter Number": reading.meter,
            "Time Zone": self.zone_given == "column" and self.zone_name,
            "Units": self.unit_given == "column" and self.unit,
            "Channel": self.directions == "rows" and self.direction_words[ways[0]],
            "Read Type": self.totals == "typed" and "Register",
            "Multiplier": self.multiplier and str(self.multiplier),
        }
        record |= {heading: cell for heading, cell in labels.items() if cell}
        if self.quality_words:
            record["Reading Quality"] = self.quality_words[reading.quality]
        return record | {heading: OTHER_COLUMNS[heading] for heading in self.others}

    def _energy_cells(self, reading, way):
        wh = 0 if reading.quality == MISSING else reading.wh[way]
        name = self.direction_words[way] if self.directions in ("columns", "sections") else "Usage"
        name = f"Cumulative {name}" if self.totals == "headed" else name
        name = f"{name} ({self.unit})" if self.unit_given == "heading" else name
        if self.times == "row for each day":
            start = reading.start.astimezone(self.zone)
            mark = start.replace(tzinfo=None) + timedelta(minutes=self.minutes * self.first_hour)
            return {f"@{start:%H%M}{mark:{self.time_format}} {name}": self._number(wh)}
        if self.has_price_periods:
            return {f"On-peak {name}": self._number(wh // 3), f"Off-peak {name}": self._number(wh - wh // 3)}
        return {name: self._number(wh)}

    def _number(self, wh):
        text = f"{Decimal(wh) / UNITS[self.unit]:f}"
        return text.replace(".", ",") if self.separator == ";" else text

    def _time_cells(self, reading):
        start = reading.start.astimezone(self.zone)
        end = reading.end.astimezone(self.zone)
        day = f"{start:{self.date_format}}"
        if self.times == "row for each day":
            return {"Date": day}
        if self.times == "numbered":
            # The clock's own hour, or else a count of the hours since midnight.
            counted = (reading.start - datetime.combine(start.date(), time(), self.zone)) // timedelta(hours=1)
            hour = self.first_hour + (counted if self.midnight == "24:00" else start.hour)
            return {"Usage Date": day, "Hour Ending" if self.first_hour and self.order == "by time" else "Hour": hour}
        if self.times in ("start and end", "one cell"):
            first, last = (self._clock(each) if self.is_date_apart else self._moment(each) for each in (start, end))
            cells = {"Time Period": f"{first} to {last}"} if self.times == "one cell" else {"From": first, "To": last}
            return {"Date": day} | cells if self.is_date_apart else cells
        marks_end = self.times.endswith("end")
        mark = end if marks_end else start
        heading = {"start": "Start Time", "end": "Interval End"}.get(self.times, "Time")
        if not self.is_date_apart:
            return {heading: self._moment(mark)}
        if marks_end and not self.totals and mark.time() == time() and self.midnight != "next day":
            is_24 = self.midnight == "24:00"
            return {"Date": day, heading: self._clock(mark, "24:00") if is_24 else self._clock(mark)}
        return {"Date": f"{mark:{self.date_format}}", heading: self._clock(mark)}

    def _clock(self, moment, face=None):
        face = face or f"{moment:{self.time_format}}"
        return f"{face} {moment:%z}" if self.zone_given == "cells" else face

    def _moment(self, moment):
        return f"{moment:{self.date_format}} {self._clock(moment)}"

    def _save(self, rows):
        if self.separator == "xlsx":
            return workbook(usage=rows)
        text = io.StringIO()
        quoting = self.random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=self.separator, quoting=quoting).writerows(rows)
        return text.getvalue().encode(self.random.choice(["utf-8", "utf-8-sig", "utf-16"]))
