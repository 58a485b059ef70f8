"""What the rows above a header say of the readings below it."""

import re
from dataclasses import dataclass, fields, replace

from accounts.files import find_zone
from accounts.files.tables import Rows

from .drafts import Flow
from .labels import direction_in
from .vocabulary import (
    ENERGY_FILLERS,
    ENERGY_UNITS,
    FLOW_WORDS,
    GENERATION_WORDS,
    NUMBER_WORDS,
    USAGE_WORDS,
    flow_in,
    other_measure,
    unit_in,
    words,
    zone_in,
)

UNIT_KEYS = {"uom", "unit", "units", "unit of measure", "unit of measurement", "usage unit", "usage units"}
SERVICE_KEYS = {"resource", "commodity", "service", "service type", "fuel", "fuel type"}
DIRECTION_KEYS = {"direction", "flow", "flow direction", "channel"}
MULTIPLIER_KEYS = {"multiplier", "meter multiplier", "billing multiplier", "meter constant"}
TITLE_WORDS = {*ENERGY_FILLERS, *ENERGY_UNITS, *FLOW_WORDS, *GENERATION_WORDS, *USAGE_WORDS, "channel", "data"}
ENDS_TITLE = re.compile(r"\b((hour|interval) ending|end of (each|the) (interval|hour|reading))\b")
METER_TITLE = re.compile(r"meter ?(?:id|number|no\.?|#)? #?(\S*\d\S*)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Titles:
    """Each is empty where the rows do not say."""

    # A unit of energy, or what is measured instead, such as "gas usage".
    measure: str = ""
    zone: str = ""
    flow: Flow | None = None
    meter: str = ""
    multiplier: str = ""
    # The times are those at which the readings end.
    marks_end: bool = False

    @classmethod
    def of(cls, rows: Rows) -> "Titles":
        filled = [[cell.strip() for cell in cells if cell.strip()] for cells in rows]
        # A unit that is only mentioned, as in "Usage report (kWh)", counts if no other is.
        mentioned = {unit_in(cell) for cells in filled for cell in cells} - {""}
        titles = cls(
            measure=mentioned.pop() if len(mentioned) == 1 else "",
            marks_end=any(_says_times_are_ends(" ".join(cells)) for cells in filled),
        )
        for cells in filter(None, filled):
            titles = titles.followed_by(_read_row(cells))
        return titles

    @property
    def unit(self) -> str:
        return self.measure if self.measure in ENERGY_UNITS else ""

    def followed_by(self, later: "Titles") -> "Titles":
        said = {each.name: getattr(later, each.name) for each in fields(later)}
        return replace(self, **{name: value for name, value in said.items() if value})


def _read_row(cells: list[str]) -> Titles:
    """A row is a name and a value, in two cells or around a colon, or else a line of text."""
    name, _, value = cells[0].partition(":")
    value = value.strip() or "".join(cells[1:2])
    name_words = words(name)
    key = " ".join(name_words)
    if not value:
        return _read_line(name)
    if key in UNIT_KEYS:
        return Titles(measure=unit_in(value) or other_measure(value) or "")
    if key in SERVICE_KEYS and "electric" not in value.lower():
        return Titles(measure=other_measure(value) or "")
    if key in DIRECTION_KEYS:
        return Titles(flow=direction_in(value))
    if key in MULTIPLIER_KEYS:
        return Titles(multiplier=value)
    if key in ("time zone", "zone", "tz"):
        return Titles(zone=value if find_zone(value) else zone_in(value) or value)
    if name_words[:1] == ["meter"] and NUMBER_WORDS.issuperset(name_words[1:]):
        return Titles(meter=value)
    return Titles(zone=_zone_of_times(" ".join(cells)))


def _read_line(line: str) -> Titles:
    found = set(words(line))
    meter = METER_TITLE.fullmatch(line)
    if meter:
        return Titles(meter=meter[1])
    if _names_the_download(found):
        return Titles()
    # A direction counts only in a title that says nothing else, so not in "Report delivered by email".
    if found and found <= TITLE_WORDS:
        return Titles(flow=direction_in(line) if flow_in(line) or found & {*GENERATION_WORDS, "consumption"} else None)
    return Titles(zone=_zone_of_times(line))


def may_name_the_download(rows: Rows) -> bool:
    """Whether a title such as "Energy Export" could be about the file, and not about energy sent to the grid."""
    titles = (set(words(" ".join(cells))) for cells in rows)
    return any("export" in found and found <= TITLE_WORDS - {"grid", "utility", "channel"} for found in titles)


def _names_the_download(found: set[str]) -> bool:
    is_an_export = found & FLOW_WORDS.keys() == {"export"} and not found & {"grid", "utility", "channel"}
    return is_an_export and bool(found & {"usage", "use", "consumption", "data"}) and found <= TITLE_WORDS


def _says_times_are_ends(line: str) -> bool:
    """A figure would make it a remark on one reading, as in "Peak in the hour ending 17:00"."""
    return bool(ENDS_TITLE.search(" ".join(words(line)))) and not re.search(
        r"\d[:/]|\d ?[ap]m|ending\W*\d", line.lower()
    )


def _zone_of_times(line: str) -> str:
    """As in "All times are UTC", but not in an address on Pacific Avenue or the time of the download."""
    if re.search(r"\b(times|timestamps|hours|time ?zone)\b", line, re.IGNORECASE):
        return zone_in(line)
    # As in "Interval data (UTC)" and "Shown in Eastern Time". With a figure, it is when the file was made.
    zone = zone_in(line)
    is_of_the_data = zone and re.search(rf"(\(|\bin )({re.escape(zone)} time\b|utc\b|gmt\b)", line, re.IGNORECASE)
    return zone if is_of_the_data and not re.search(r"\d", line.replace(zone, "")) else ""
