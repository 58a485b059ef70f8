"""Reads Green Button: an Atom feed of ESPI resources, in any order, tied together by links.

UsagePoint (a meter) <- MeterReading <- IntervalBlock (the values)
                             `-> ReadingType (their unit and direction)

Some utilities send a block alone, and put the unit, the length and the meter in its `interval`.
"""

import re
import sys
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from accounts.files import Element, NumberStyle, UnreadableFile, WrongFile, quoted
from accounts.usage.readings import Ints

from . import espi
from .clock_faces import DAY, HOUR
from .collector import Collector, add_notes
from .drafts import Draft, Flow
from .green_button_clock import by_clock, face_zone
from .price_periods import WHOLE, PricePeriod, add_up
from .running_totals import Trend, Verdict

MAX_ENTRIES = 200_000

RESOURCES = {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters"}
PRICE_CODES = ("tou", "cpp", "consumptionTier")
CODES = {
    "accumulationBehaviour",
    "commodity",
    "defaultQuality",
    "flowDirection",
    "intervalLength",
    "kind",
    "powerOfTenMultiplier",
    "uom",
    *PRICE_CODES,
}
FLOWS = {0: Flow.UNSTATED, espi.FORWARD: Flow.DELIVERED, espi.NET: Flow.NET, espi.REVERSE: Flow.RECEIVED}
FLOW_NAMES = {
    Flow.DELIVERED: "energy drawn from the grid",
    Flow.UNSTATED: "energy used",
    Flow.RECEIVED: "energy sent to the grid",
    Flow.NET: "net energy",
}
WHOLE_NUMBER = re.compile(r"\s*([+-]?[0-9]{1,15})(\.0*)?\s*")
NUMBERS = NumberStyle()
ABSENT = -(2**60)
MAX_PRICE_PERIODS = 100


class Block(NamedTuple):
    """What an IntervalBlock says for those of its readings that leave out their start or duration."""

    first: int
    stop: int
    start: int
    length: int


class Channel(NamedTuple):
    meter: str
    flow: Flow
    period: PricePeriod


class IntervalReadings:
    """Kept by column, at a fifth of the size: all of a feed's wait for the entry that gives their unit."""

    def __init__(self) -> None:
        self.lines, self.starts, self.durations = array("q"), array("q"), array("q")
        self.values: list[str] = []
        self.estimated: list[bool | None] = []  # None leaves it to the ReadingType.
        # These two are empty in most feeds.
        self.blocks: list[Block] = []
        self.price_periods: dict[PricePeriod, list[int]] = defaultdict(list)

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
    # What a block says of itself in words, such as its unitOfMeasure.
    words: dict[str, str] = field(default_factory=dict)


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


def read_green_button(elements: Iterable[Element], collector: Collector, zone: str | None = None) -> None:
    """`zone` is what a person says the clock is. It counts only if the feed's own is in doubt."""
    entries = _entries(elements)
    if all(entry.resource == "LocalTimeParameters" for entry in entries):
        raise WrongFile("The XML is not Green Button usage data. Download the usage as Green Button or CSV.")
    channels = _channels(entries, collector)
    if not channels:
        return
    local_time = next((entry.codes for entry in entries if entry.resource == "LocalTimeParameters"), {})
    clock = face_zone(list(channels.values()), local_time, zone, collector)

    meters: dict[str, dict[Flow, dict[PricePeriod, Draft]]] = defaultdict(lambda: defaultdict(dict))
    for (meter, flow, period), draft in channels.items():
        timed = by_clock(draft, clock, meter, collector) if clock else draft
        meters[meter][flow][period] = _with_whole_days(timed)
    for meter, flows in meters.items():
        if Flow.RECEIVED in flows:
            flows[Flow.RECEIVED] = _as_positive(flows[Flow.RECEIVED], collector, is_alone=len(flows) == 1)
        joined = {flow: add_up(drafts, flow, meter, collector) for flow, drafts in flows.items()}
        if any(map(_looks_like_totals, joined.values())):
            raise WrongFile(
                "The values keep rising, as a register's running totals do, though the feed calls them the energy in "
                "each interval. Download the usage as CSV instead."
            )
        collector.add_meters([meter], {flow: (draft, [0, len(draft)]) for flow, draft in joined.items()})
        if Flow.NET in flows and Flow.DELIVERED in flows:
            add_notes(collector.left_out, ["Net readings were not used, since the file gives each direction apart."])
    flows_read = {channel.flow for channel in channels}
    if Flow.DELIVERED in flows_read:
        flows_read.discard(Flow.NET)
    named = " and ".join(name for flow, name in FLOW_NAMES.items() if flow in flows_read)
    collector.read_as.insert(0, f"The feed gives {named}.")


def _looks_like_totals(draft: Draft) -> bool:
    trend = Trend()
    order = np.argsort(draft.start)
    trend.add(np.zeros_like(draft.start), draft.start[order], draft.wh[order])
    return trend.unlabeled(has_spans=True) is Verdict.TOTALS


def _channels(entries: list[Entry], collector: Collector) -> dict[Channel, Draft]:
    """Follow the links from each block of readings to its meter and its ReadingType."""
    usage_points, meter_readings, reading_types = (
        Resources(entries, resource) for resource in ("UsagePoint", "MeterReading", "ReadingType")
    )
    meter_ids = _meter_ids(usage_points.entries)
    drafts: dict[Channel, list[Draft]] = defaultdict(list)
    for block in (entry for entry in entries if entry.readings):
        meter_reading = meter_readings.owner_of(block) or block
        usage_point = usage_points.owner_of(meter_reading)
        reading_type = reading_types.find(meter_reading.related)
        if not usage_point and usage_points.entries:
            raise collector.refusal(block.line, "no link says which meter these readings are from.")
        meter = meter_ids[usage_point.href] if usage_point else _own_meter(block)
        codes = reading_type.codes if reading_type else {}
        if "uom" not in codes:
            codes = codes | _own_unit(block, collector)
        what = _own_service(block) or _not_electric_energy(usage_point.codes if usage_point else {}, codes)
        if what:
            collector.ignore_other(block.line, what, meter)
            add_notes(collector.left_out, [f"The file also holds {what}, which was not used."])
        elif "uom" not in codes:
            raise collector.refusal(
                block.line, "no ReadingType gives the unit of these readings. Download the whole file again."
            )
        else:
            flow = FLOWS[codes.get("flowDirection", 0)]
            for period, draft in _drafts(block, codes, meter, collector).items():
                drafts[Channel(meter, flow, period)].append(draft)
    return {channel: Draft.join(parts) for channel, parts in drafts.items()}


def _entries(elements: Iterable[Element]) -> list[Entry]:
    entries = []
    entry = Entry()
    # These four are of the reading that is open.
    period: dict[str, int] = {}
    prices: dict[str, int] = {}
    value = ""
    estimated: bool | None = None
    # And these are of the block that is open.
    interval: dict[str, int] = {}
    block_first = 0
    for element in elements:
        match element.parent, element.name:
            case "timePeriod", "start" | "duration":
                period[element.name] = _whole_number(element)
            case "IntervalReading", "value":
                value = element.text.strip()
            case "IntervalReading", "timePeriod" | "cost":
                pass
            case _, "IntervalReading":
                entry.readings = entry.readings or IntervalReadings()
                if prices:
                    _note_price_period(entry.readings, prices, element.line)
                    prices = {}
                start = period.get("start", ABSENT)
                entry.readings.add(element.line, start, period.get("duration", ABSENT), value, estimated)
                period, value, estimated = {}, "", None
            case ("ReadingQuality", "quality") | ("IntervalReading", "readingQuality") if element.text:
                estimated = estimated or _is_estimate(element)
            case "IntervalReading", name if name in PRICE_CODES and element.text:
                prices[name] = _whole_number(element)
            case "ReadingType" | "ServiceCategory", name if name in CODES and element.text:
                entry.codes[name] = _whole_number(element)
            case "LocalTimeParameters", "tzOffset" | "dstOffset" if WHOLE_NUMBER.fullmatch(element.text):
                entry.codes[element.name] = _whole_number(element)
            case "interval", "start" | "secondsPerInterval" if WHOLE_NUMBER.fullmatch(element.text):
                interval[element.name] = _whole_number(element)
            case "interval" | "IntervalBlock", name if name in espi.BLOCK_WORDS:
                _add_word(entry, element)
            case "entry", "link":
                _add_link(entry, element.attributes)
            case "content" | "", name if name in RESOURCES:
                if not entry.resource:
                    entry.resource, entry.line = name, element.line
                if entry.readings:
                    block_first = _close_block(entry.readings, block_first, interval)
                interval = {}
            case _, "entry":
                if entry.resource:
                    entries.append(entry)
                elif entry.readings:
                    raise UnreadableFile(f"Line {entry.readings.lines[0]}: the reading is not in an IntervalBlock.")
                if len(entries) > MAX_ENTRIES:
                    raise UnreadableFile(f"The feed has more than {MAX_ENTRIES:,} entries. Send it in parts.")
                entry = Entry()
                block_first = 0
    # A block may be the whole document.
    return [*entries, entry] if entry.resource else entries


def _close_block(readings: IntervalReadings, first: int, interval: dict[str, int]) -> int:
    """Give the index at which the next block's readings will begin."""
    stop = len(readings.lines)
    if ABSENT in readings.starts[first:] or ABSENT in readings.durations[first:]:
        readings.blocks.append(Block(first, stop, interval.get("start", ABSENT), interval.get("secondsPerInterval", 0)))
    return stop


def _note_price_period(readings: IntervalReadings, prices: dict[str, int], line: int) -> None:
    readings.price_periods[_price_period(prices)].append(len(readings.lines))
    if len(readings.price_periods) > MAX_PRICE_PERIODS:
        raise UnreadableFile(f"Line {line}: the readings are in more than {MAX_PRICE_PERIODS} price periods.")


def _price_period(codes: dict[str, int]) -> PricePeriod:
    return PricePeriod(*(codes.get(name, 0) for name in PRICE_CODES))


def _is_estimate(quality: Element) -> bool:
    word = quality.text.strip().lower()
    if word[0].isalpha():
        return not word.startswith(espi.MEASURED_WORDS)
    return _whole_number(quality) in espi.ESTIMATED_QUALITIES


def _add_word(entry: Entry, element: Element) -> None:
    word = element.text.strip()[:100]
    if entry.words.setdefault(element.name, word) != word:
        raise UnreadableFile(f"Line {element.line}: the blocks of one entry differ in their {element.name}.")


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
    text = element.text
    if len(text) <= 15 and text.isdecimal():
        return int(text)
    if match := WHOLE_NUMBER.fullmatch(text):
        return int(match[1])
    raise UnreadableFile(f"Line {element.line}: the {element.name} {quoted(element.text)} is not a whole number.")


def _meter_ids(usage_points: list[Entry]) -> dict[str, str]:
    """The last part of each link, or all of it where two customers both have a meter 1."""
    last_parts = {entry.href: unquote(entry.href.rpartition("/")[2]) for entry in usage_points}
    uses = Counter(last_parts.values())
    return {href: last if uses[last] == 1 else href for href, last in last_parts.items()}


def _own_meter(block: Entry) -> str:
    return block.words.get("meterSerialNumber") or block.words.get("servicePointId", "")


def _own_service(block: Entry) -> str | None:
    service = block.words.get("serviceType", "").lower()
    if not service or service.startswith("elec"):
        return None
    return next((f"{name} usage" for name in espi.OTHER_SERVICES.values() if name in service), "non-electric usage")


def _own_unit(block: Entry, collector: Collector) -> dict[str, int]:
    """The codes that a ReadingType would have for the unit that a block names."""
    unit = block.words.get("unitOfMeasure") or block.words.get("uom")
    if not unit or _own_service(block):
        return {}
    if unit.isdecimal():
        return {"uom": int(unit)}
    known = espi.UNITS_BY_NAME.get(re.sub("[^a-z]", "", unit.lower()))
    if known is None:
        raise collector.refusal(block.line, f"the unit {quoted(unit)} is not one that we know.")
    return {"uom": known[0], "powerOfTenMultiplier": known[1]}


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


def _drafts(block: Entry, reading_type: dict[str, int], meter: str, collector: Collector) -> dict[PricePeriod, Draft]:
    readings = block.readings or IntervalReadings()
    power = reading_type.get("powerOfTenMultiplier", 0)
    if abs(power) > 12:
        raise collector.refusal(block.line, f"the unit of these readings has an impossible multiplier, {power}.")
    lines = np.asarray(readings.lines)
    starts, durations = _times(readings, reading_type.get("intervalLength", 0), collector)
    estimated_by_default = reading_type.get("defaultQuality") in espi.ESTIMATED_QUALITIES
    estimated = np.array([estimated_by_default if each is None else each for each in readings.estimated])
    wh = _watt_hours(readings, power, collector)
    draft = Draft(lines, starts, starts + durations, wh, estimated, np.zeros_like(lines))

    period = _price_period(reading_type)
    if all(readings.values) and not readings.price_periods:
        return {period: draft}
    has_value = np.array(list(map(bool, readings.values)))
    for line in lines[~has_value].tolist():
        collector.ignore(line, "The reading has no value.", meter)
    # A reading's own price period stands before its ReadingType's.
    periods = [period, *(own for own in readings.price_periods if own not in (WHOLE, period))]
    period_index = np.zeros(len(lines), np.int64)
    for index, own in enumerate(periods[1:], 1):
        period_index[readings.price_periods[own]] = index
    drafts = {own: draft[has_value & (period_index == index)] for index, own in enumerate(periods)}
    return {own: part for own, part in drafts.items() if len(part)}


def _watt_hours(readings: IntervalReadings, power: int, collector: Collector) -> Ints:
    scaled = {}
    for value in dict.fromkeys(readings.values):
        try:
            scaled[value] = NUMBERS.scaled(value or "0", power)
        except ValueError as error:
            line = readings.lines[readings.values.index(value)]
            raise collector.refusal(line, f"the value {quoted(value)} {error}") from None
    return np.fromiter(map(scaled.__getitem__, readings.values), np.int64)


def _times(readings: IntervalReadings, usual_length: int, collector: Collector) -> tuple[Ints, Ints]:
    """Starts and durations. Readings that give none follow one another from the start of their block."""
    starts = np.asarray(readings.starts)
    durations = np.asarray(readings.durations)
    for block in readings.blocks:
        own_starts = starts[block.first : block.stop]
        own_durations = durations[block.first : block.stop]
        length = block.length or usual_length
        if length:
            own_durations[own_durations == ABSENT] = length
        if block.start != ABSENT and (own_starts == ABSENT).all() and (own_durations != ABSENT).all():
            own_starts[:] = block.start + own_durations.cumsum() - own_durations
    is_lacking = (starts == ABSENT) | (durations == ABSENT)
    if is_lacking.any():
        raise collector.refusal(readings.lines[is_lacking.argmax()], "the reading lacks its start or its duration.")
    return starts, durations


def _with_whole_days(draft: Draft) -> Draft:
    """A feed that calls every day 86,400 seconds is an hour out on the two days when the clock changes."""
    is_a_day = draft.end - draft.start == DAY
    if not is_a_day.any():
        return draft
    day_starts = draft.start[is_a_day]
    end = draft.end.copy()
    for length in (DAY - HOUR, DAY + HOUR):
        is_followed = is_a_day & np.isin(draft.start + length, day_starts) & ~np.isin(draft.end, day_starts)
        end[is_followed] = draft.start[is_followed] + length
    return replace(draft, end=end)


def _as_positive(
    received: dict[PricePeriod, Draft], collector: Collector, *, is_alone: bool
) -> dict[PricePeriod, Draft]:
    """This comes before the price periods are added up, which would refuse a negative."""
    wh = np.concatenate([draft.wh for draft in received.values()])
    if not collector.is_written_negative(wh, is_alone=is_alone):
        return received
    return {period: replace(draft, wh=-draft.wh) for period, draft in received.items()}
