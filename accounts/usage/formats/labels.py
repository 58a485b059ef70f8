"""What a cell beside a reading says of it: its direction, its quality or its length."""

import re
from collections.abc import Collection
from enum import Enum, auto

from .drafts import Flow
from .vocabulary import (
    ENERGY_FILLERS,
    ENERGY_UNITS,
    ESTIMATE_WORDS,
    FLOW_WORDS,
    GENERATION_WORDS,
    OTHER_MEASURES,
    READING_WORDS,
    REGISTER_WORDS,
    TIER_WORDS,
    TIME_OF_USE_WORDS,
    USAGE_WORDS,
    flow_in,
    other_measure,
    words,
)

BLANKS = {"", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan"}

DIRECTION_CODES = {"d": Flow.DELIVERED, "r": Flow.RECEIVED}

SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
LENGTH = re.compile(
    r"(?:pt?)?(?P<count>\d{1,5})?(?:\.0+)? ?-?(?P<unit>s(ec(ond)?s?)?|m(in(ute)?s?)?|h((ou)?rs?)?|d(ays?)?)?"
)
LENGTH_ON_A_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)?")
NAMED_LENGTHS = {"hourly": "1 hour", "daily": "1 day"}


class Quality(Enum):
    ACTUAL = auto()
    ESTIMATED = auto()
    # There was no reading, whatever number stands in its place.
    MISSING = auto()


QUALITY_WORDS = {
    **dict.fromkeys(("missing", "invalid", "bad", "error", "failed", "unavailable", "void"), Quality.MISSING),
    **dict.fromkeys((*ESTIMATE_WORDS, "interpolated", "substituted", "projected"), Quality.ESTIMATED),
    **dict.fromkeys(("actual", "valid", "validated", "verified", "good", "ok", "measured", "raw"), Quality.ACTUAL),
}
QUALITY_PHRASES = {
    re.compile(r"\bnot estimated?\b"): Quality.ACTUAL,
    re.compile(r"\b(no (data|read|reading|value)|not (available|read|valid))\b"): Quality.MISSING,
}
# "M" is not here: it is "missing" in some systems and "measured" or "manual" in others.
QUALITY_CODES = {"a": Quality.ACTUAL, "act": Quality.ACTUAL, "e": Quality.ESTIMATED}

LABEL_WORDS = {
    *(*FLOW_WORDS, *USAGE_WORDS, *GENERATION_WORDS, *REGISTER_WORDS, *READING_WORDS, *QUALITY_WORDS),
    *(*ENERGY_UNITS, *ENERGY_FILLERS, *OTHER_MEASURES, "natural", "no", "not", "data"),
}


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def direction_in(text: str) -> Flow | None:
    """Plain "usage" is UNSTATED. Generation on a meter's own channel is energy that it received."""
    found = set(words(text))
    flow = DIRECTION_CODES.get(text.lower()) or flow_in(text)
    if flow:
        return flow
    if found & GENERATION_WORDS:
        return Flow.RECEIVED
    return Flow.UNSTATED if found & USAGE_WORDS else None


def quality_in(text: str) -> Quality | None:
    found = words(text)
    for phrase, quality in QUALITY_PHRASES.items():
        if phrase.search(" ".join(found)):
            return quality
    named = {QUALITY_WORDS[word] for word in found if word in QUALITY_WORDS}
    # "Missing, estimated" has been given a value.
    for quality in (Quality.ESTIMATED, Quality.MISSING, Quality.ACTUAL):
        if quality in named:
            return quality
    return QUALITY_CODES.get(text.lower())


def says_register(text: str) -> bool:
    found = set(words(text))
    return bool(found & REGISTER_WORDS)


def says_use(text: str) -> bool:
    found = set(words(text))
    return bool(found & {"interval", "delta", "usage", "consumption"}) and not says_register(text)


def describes_a_reading(text: str) -> bool:
    """For a column that we do not know, so neither a lone letter nor "Water Street" will do."""
    if len(text) < 4 or not LABEL_WORDS.issuperset(words(text)):
        return False
    return bool(direction_in(text) or quality_in(text) or says_register(text) or other_measure(text))


def are_price_periods(texts: Collection[str]) -> bool:
    """Whether they are all times of use, or all tiers. A mixture of the two would count the energy twice."""
    labels = [set(words(text)) - USAGE_WORDS for text in texts]
    are_times = all(label and label <= TIME_OF_USE_WORDS for label in labels)
    return len(labels) > 1 and (are_times or all(label and label <= TIER_WORDS for label in labels))


def is_unit(text: str) -> bool:
    return " ".join(words(text)) in ENERGY_UNITS


def length_in(text: str) -> tuple[int, str] | None:
    """A count and the initial of its unit, which is empty for a bare number."""
    text = NAMED_LENGTHS.get(text.lower(), text.lower())
    on_a_clock = LENGTH_ON_A_CLOCK.fullmatch(text)
    if on_a_clock:
        return 60 * int(on_a_clock[1]) + int(on_a_clock[2]), "m"
    match = LENGTH.fullmatch(text)
    if not match or not (match["count"] or match["unit"]):
        return None
    return int(match["count"] or 1), (match["unit"] or "")[:1]
