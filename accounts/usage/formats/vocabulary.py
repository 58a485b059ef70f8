"""The words that usage tables are written in, whether in a heading, a title or a cell."""

import re
from functools import lru_cache

from accounts.files import find_zone

from .drafts import Flow

MAX_TEXT = 200
LONGEST_COMPOUND = 40


def _all(names: str) -> frozenset[str]:
    return frozenset(names.split())


# The decimal places between each unit and a watt-hour.
ENERGY_UNITS = {"wh": 0, "kwh": 3, "mwh": 6}
OTHER_MEASURES = {
    **dict.fromkeys(("gas", "therm", "therms", "mcf"), "gas usage"),
    **dict.fromkeys(("water", "gal", "gallons"), "water usage"),
    **dict.fromkeys(("ccf", "hcf"), "gas or water usage"),
    **dict.fromkeys(("demand", "kw", "kva", "kvar"), "demand (kW)"),
    **dict.fromkeys(("kvarh", "varh", "kvah", "reactive"), "reactive or apparent energy"),
}

FLOW_WORDS = {
    **dict.fromkeys(
        _all("delivered del dlvd import imported imports inflow forward fwd purchased bought"), Flow.DELIVERED
    ),
    **dict.fromkeys(_all("received rec rcvd export exported exports outflow reverse returned return"), Flow.RECEIVED),
    **dict.fromkeys(_all("surplus excess sold sent backfeed recv injected injection buyback"), Flow.RECEIVED),
    "net": Flow.NET,
}
IN_AND_OUT = {"in": Flow.DELIVERED, "out": Flow.RECEIVED}
# Naming the other party settles the direction, whichever verb is used: "delivered to grid" is received by us.
FLOW_PHRASES = {
    re.compile(r"\b(from (the )?(grid|utility)|(to|received by) (the )?(customer|you|home))\b"): Flow.DELIVERED,
    re.compile(r"\b(to (the )?(grid|utility)|(from|delivered by) (the )?(customer|you)|feed in)\b"): Flow.RECEIVED,
    # With no unit beside it, "rev" is as likely to be a revision or revenue.
    re.compile(r"\b(rev [km]?wh|[km]?wh rev)\b"): Flow.RECEIVED,
}
USAGE_WORDS = _all("usage use used consumption consumed energy electric electricity")
VALUE_WORDS = _all("value quantity qty")
GENERATION_WORDS = _all("generation generated gen")
# These are measured on the customer's side of the meter.
PRODUCTION_WORDS = _all("produced production solar pv battery batteries stored discharged inverter")
REGISTER_WORDS = _all("register cumulative accumulated running odometer dial index lifetime")
# A "reading" is a dial's in some files, and an interval's use in others.
READING_WORDS = _all("reading readings read reads")
TIME_OF_USE_WORDS = _all("peak on off mid super shoulder critical part partial overnight night day tou ultra low high")
TIER_WORDS = _all("tier block tariff t")
MONEY_WORDS = _all("cost costs charge charges price rate cents dollars usd credit amount")
COMPARISON_WORDS = _all("average avg max maximum min minimum baseline forecast previous prior last neighbors percent")
ENERGY_FILLERS = _all(
    "total real active in out of the from to by grid utility customer you home feed back interval meter metered "
    "hourly daily monthly billed actual current present"
)

START_WORDS = _all("start starts starting begin begins beginning from hb")
END_WORDS = _all("end ends ending ended to until through thru stop he")
DATE_WORDS = _all("date day month")
CLOCK_WORDS = _all("time stamp ts dt")
HOUR_WORDS = _all("hour hr he hb")
SPAN_WORDS = _all("interval period range dates")
# A bill or a visit is dated at the close of what it covers.
CLOSING_WORDS = _all("bill billing billed statement invoice") | READING_WORDS
ZONE_WORDS = _all("utc gmt est edt cst cdt mst mdt pst pdt et ct mt pt ept cpt eastern central mountain pacific")
TIME_FILLERS = _all(
    "meter service of the and at local prevailing standard daylight yyyy mm dd hh ss unix epoch millis ms"
)
LENGTH_WORDS = _all("duration length days minutes seconds")

NUMBER_WORDS = _all("id number no num nbr serial name")
ESTIMATE_WORDS = _all("estimated estimate est")
_OTHER_WORDS = _all("unit units uom zone multiplier quality status flag code type direction flow channel revision esi")

_COMPOUND_PARTS = {"id", "no", "wh"} | {
    word
    for names in (
        *(FLOW_WORDS, USAGE_WORDS, VALUE_WORDS, GENERATION_WORDS, REGISTER_WORDS, READING_WORDS, ENERGY_FILLERS),
        *(START_WORDS, END_WORDS, DATE_WORDS, CLOCK_WORDS, HOUR_WORDS, SPAN_WORDS, CLOSING_WORDS, ZONE_WORDS),
        *(TIME_OF_USE_WORDS, TIME_FILLERS, LENGTH_WORDS, NUMBER_WORDS, ESTIMATE_WORDS, _OTHER_WORDS),
    )
    for word in names
    if len(word) > 2
}
_SPELLINGS = {
    re.compile(r"kilo ?-?watt[ -]?h(ou)?rs?|(?<![a-z])k wh|(?<![a-z])kw[ .·-]h(rs?)?\b|kwh(rs?\b|s\b)?"): " kwh ",
    re.compile(r"mega ?-?watt[ -]?h(ou)?rs?"): " mwh ",
    re.compile(r"watt[ -]?h(ou)?rs?"): " wh ",
    re.compile(r"[$¢€£]"): " cost ",
    re.compile("%"): " percent ",
    re.compile(r"\b(on|off)peak"): r"\1 peak",
    re.compile(r"\b(to|from|by) pso\b"): r"\1 utility",
    re.compile("dttm"): " date time ",
}
_ZONE_NAME = re.compile(
    r"\b(?:(?:utc|gmt)(?: ?[+−-]\d\d?(?::?\d\d)?)?|[ecmp][sd]?t|[ec]pt|(?:america|us|canada|europe)/[a-z_]+"
    r"|(?:eastern|central|mountain|pacific)(?: standard| daylight)?)\b"
)
# As in "(UTC-06:00) Central Time", which is a label for a zone that keeps daylight saving.
_WINTER_OFFSET = re.compile(
    r"\((utc|gmt) ?[+−-][\d:]+\)(?= ?((eastern|central|mountain|pacific) time|(america|us)/))", re.IGNORECASE
)


def words(text: str) -> list[str]:
    """The words in lower case, with "kWh" as one of them however it is spelled, and "StartTime" as two."""
    text = text[:MAX_TEXT].lower()
    for spelling, plain in _SPELLINGS.items():
        text = spelling.sub(plain, text)
    return [part for word in re.findall("[a-z]+", text) for part in _parts(word) or [word]]


@lru_cache(maxsize=4096)
def _parts(compound: str) -> tuple[str, ...]:
    """The known words that it is made of, or none."""
    if compound in _COMPOUND_PARTS:
        return (compound,)
    if len(compound) > LONGEST_COMPOUND:
        return ()
    for cut in range(len(compound) - 2, 1, -1):
        if compound[:cut] in _COMPOUND_PARTS and _parts(compound[cut:]):
            return (compound[:cut], *_parts(compound[cut:]))
    return ()


def other_measure(text: str) -> str | None:
    """What a heading, unit or type of service says is measured, if not electric energy."""
    return next((OTHER_MEASURES[word] for word in words(text) if word in OTHER_MEASURES), None)


def unit_in(text: str) -> str:
    return next((word for word in words(text) if word in ENERGY_UNITS), "")


def flow_in(text: str) -> Flow | None:
    """The direction that the words name, if they name just one."""
    found = words(text)
    if "net" in found:
        return Flow.NET
    flows = {flow for phrase, flow in FLOW_PHRASES.items() if phrase.search(" ".join(found))}
    flows = flows or {IN_AND_OUT[word] for word in found if word in IN_AND_OUT and _is_bare(found)}
    flows = flows or {FLOW_WORDS[word] for word in found if word in FLOW_WORDS}
    return flows.pop() if len(flows) == 1 else None


def _is_bare(found: list[str]) -> bool:
    """As "kWh in" is. In "energy in kWh" the same word is no direction."""
    return found[-1] in IN_AND_OUT and all(word in ENERGY_UNITS or word in ("energy", "grid") for word in found[:-1])


def zone_in(text: str) -> str:
    """The name of the first time zone that the text mentions, as it is written there."""
    text = _WINTER_OFFSET.sub("", text[:MAX_TEXT])
    for spaced in (text, text.replace("_", " "), " ".join(words(text))):
        for match in _ZONE_NAME.finditer(spaced.lower()):
            if find_zone(match[0]):
                return spaced[match.start() : match.end()]
    return ""
