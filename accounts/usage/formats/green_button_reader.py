"""Reads Green Button: an Atom feed of ESPI resources, in any order, tied together by links.

UsagePoint (a meter) <- MeterReading <- IntervalBlock (the values)
                             `-> ReadingType (their unit and direction)
"""

import re
import sys
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np

from accounts.files import Element, NumberStyle, UnreadableFile, quoted

from . import espi
from .collector import Collector
from .drafts import Draft, Flow

MAX_ENTRIES = 200_000

RESOURCES = {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock"}
CODES = {"accumulationBehaviour", "commodity", "defaultQuality", "flowDirection", "kind", "powerOfTenMultiplier", "uom"}
FLOWS = {0: Flow.UNSTATED, espi.FORWARD: Flow.DELIVERED, espi.NET: Flow.NET, espi.REVERSE: Flow.RECEIVED}
WHOLE_NUMBER = re.compile(r"\s*([+-]?[0-9]{1,15})(\.0*)?\s*")
NUMBERS = NumberStyle()


class IntervalReadings:
    """Kept by column, at a fifth of the size: all of a feed's wait for the entry that gives their unit."""

    def __init__(self) -> None:
        self.lines, self.starts, self.durations = array("q"), array("q"), array("q")
        self.values: list[str] = []
        self.estimated: list[bool | None] = []  # None leaves it to the ReadingType.

    def add(self, line: int, start: int, duration: int, value: str, estimated: bool | None) -> None:
        self.lines.append(line)
        self.starts.append(start)
        self.durations.append(duration)
        self.values.append(sys.intern(value))
        self.estimated.append(estimated)


@dataclass(slots=True, eq=False)
class Entry:
    resource: str = ""
    line: int = 0
    href: str = ""
    up: str = ""
    related: list[str] = field(default_factory=list)
    codes: dict[str, int] = field(default_factory=dict)
    readings: IntervalReadings | None = None


class Resources:
    """The entries of one kind, found by the links that lead to them."""

    def __init__(self, entries: list[Entry], resource: str) -> None:
        self.entries = [entry for entry in entries if entry.resource == resource]
        self._by_link = {link: entry for entry in self.entries for link in entry.related}
        self._by_link |= {entry.href: entry for entry in self.entries}
        self._by_link.pop("", None)

    def find(self, links: Iterable[str]) -> Entry | None:
        """The entry that a link leads to. Where there is only one, feeds often do not bother to link it."""
        only = self.entries[0] if len(self.entries) == 1 else None
        return next((self._by_link[link] for link in links if link in self._by_link), only)

    def owner_of(self, child: Entry) -> Entry | None:
        collection = child.href.rpartition("/")[0]
        return self.find((child.href, child.up, collection, collection.rpartition("/")[0], child.up.rpartition("/")[0]))


def read_green_button(elements: Iterable[Element], collector: Collector) -> None:
    entries = _entries(elements)
    if not entries:
        raise UnreadableFile("The XML is not Green Button usage data. Download the usage as Green Button or CSV.")
    usage_points, meter_readings, reading_types = (
        Resources(entries, resource) for resource in ("UsagePoint", "MeterReading", "ReadingType")
    )
    meter_ids = _meter_ids(usage_points.entries)
    drafts: dict[str, dict[Flow, list[Draft]]] = defaultdict(lambda: defaultdict(list))
    for block in (entry for entry in entries if entry.readings):
        meter_reading = meter_readings.owner_of(block) or block
        usage_point = usage_points.owner_of(meter_reading)
        reading_type = reading_types.find(meter_reading.related)
        if not usage_point and usage_points.entries:
            raise collector.refusal(block.line, "no link says which meter these readings are from.")
        meter = meter_ids[usage_point.href] if usage_point else ""
        codes = reading_type.codes if reading_type else {}
        if what := _not_electric_energy(usage_point.codes if usage_point else {}, codes):
            collector.ignore_other(block.line, what, meter)
        elif "uom" not in codes:
            raise collector.refusal(
                block.line, "no ReadingType gives the unit of these readings. Download the whole file again."
            )
        else:
            drafts[meter][FLOWS[codes.get("flowDirection", 0)]].append(_draft(block, codes, meter, collector))
    for meter, flows in drafts.items():
        joined = {flow: Draft.join(parts) for flow, parts in flows.items()}
        collector.add_meters([meter], {flow: (draft, [0, len(draft)]) for flow, draft in joined.items()})


def _entries(elements: Iterable[Element]) -> list[Entry]:
    entries = []
    entry = Entry()
    period: dict[str, int] = {}
    value = ""
    estimated: bool | None = None
    for element in elements:
        match element.parent, element.name:
            case "timePeriod", "start" | "duration":
                period[element.name] = _whole_number(element)
            case "IntervalReading", "value":
                value = element.text.strip()
            case "ReadingQuality", "quality" if element.text:
                estimated = estimated or _whole_number(element) in espi.ESTIMATED_QUALITIES
            case _, "IntervalReading":
                if len(period) < 2:
                    raise UnreadableFile(f"Line {element.line}: the reading lacks its start or its duration.")
                entry.readings = entry.readings or IntervalReadings()
                entry.readings.add(element.line, period["start"], period["duration"], value, estimated)
                period, value, estimated = {}, "", None
            case "ReadingType" | "ServiceCategory", name if name in CODES and element.text:
                entry.codes[name] = _whole_number(element)
            case "entry", "link":
                _add_link(entry, element.attributes)
            case "content", name if name in RESOURCES and not entry.resource:
                entry.resource, entry.line = name, element.line
            case _, "entry":
                if entry.resource:
                    entries.append(entry)
                elif entry.readings:
                    raise UnreadableFile(f"Line {entry.readings.lines[0]}: the reading is not in an IntervalBlock.")
                if len(entries) > MAX_ENTRIES:
                    raise UnreadableFile(f"The feed has more than {MAX_ENTRIES:,} entries. Send it in parts.")
                entry = Entry()
    return entries


def _add_link(entry: Entry, attributes: dict[str, str]) -> None:
    href = attributes.get("href", "").strip().rstrip("/")
    match attributes.get("rel"):
        case "self":
            entry.href = href
        case "up":
            entry.up = href
        case "related":
            entry.related.append(href)


def _whole_number(element: Element) -> int:
    if match := WHOLE_NUMBER.fullmatch(element.text):
        return int(match[1])
    raise UnreadableFile(f"Line {element.line}: the {element.name} {quoted(element.text)} is not a whole number.")


def _meter_ids(usage_points: list[Entry]) -> dict[str, str]:
    """The last part of each link, or all of it where two customers both have a meter 1."""
    last_parts = {entry.href: unquote(entry.href.rpartition("/")[2]) for entry in usage_points}
    uses = Counter(last_parts.values())
    return {href: last if uses[last] == 1 else href for href, last in last_parts.items()}


def _not_electric_energy(usage_point: dict[str, int], reading_type: dict[str, int]) -> str | None:
    """What the readings are instead, if they are not electric energy by interval."""
    if (service := usage_point.get("kind", espi.ELECTRICITY_SERVICE)) != espi.ELECTRICITY_SERVICE:
        return f"{espi.OTHER_SERVICES.get(service, 'non-electric')} usage"
    if (commodity := reading_type.get("commodity", 0)) not in espi.ELECTRIC_COMMODITIES:
        return f"{espi.OTHER_COMMODITIES.get(commodity, 'non-electric')} usage"
    if (unit := reading_type.get("uom", espi.WATT_HOURS)) != espi.WATT_HOURS:
        return espi.OTHER_UNITS.get(unit, f"data in an unknown unit (uom {unit})")
    if reading_type.get("kind") == espi.DEMAND:
        return "demand (kW)"
    if reading_type.get("accumulationBehaviour", 0) not in (0, espi.DELTA_DATA):
        return "cumulative or instantaneous register data"
    if (direction := reading_type.get("flowDirection", 0)) not in FLOWS:
        return f"data that is neither delivered nor received (flowDirection {direction})"
    return None


def _draft(block: Entry, reading_type: dict[str, int], meter: str, collector: Collector) -> Draft:
    power = reading_type.get("powerOfTenMultiplier", 0)
    if abs(power) > 12:
        raise collector.refusal(block.line, f"the unit of these readings has an impossible multiplier, {power}.")
    estimated_by_default = reading_type.get("defaultQuality") in espi.ESTIMATED_QUALITIES
    readings = block.readings or IntervalReadings()

    def watt_hours(line: int, value: str) -> int:
        if not value:
            collector.ignore(line, "The reading has no value.", meter)
        try:
            return NUMBERS.scaled(value or "0", power)
        except ValueError as error:
            raise collector.refusal(line, f"the value {quoted(value)} {error}") from None

    wh = np.fromiter(map(watt_hours, readings.lines, readings.values), np.int64)
    estimated = np.array([estimated_by_default if each is None else each for each in readings.estimated])
    lines, starts, durations = map(np.asarray, (readings.lines, readings.starts, readings.durations))
    draft = Draft(lines, starts, starts + durations, wh, estimated, np.zeros_like(lines))
    return draft if all(readings.values) else draft[np.array(list(map(bool, readings.values)))]
