"""Which columns of a table say when its readings were, told from their headings and first cells."""

import re
from collections import Counter
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache

from accounts.files import DateStyle, UnclearTable, find_zone

from .clock import read_stamp, split_span
from .headings import Heading, said_twice
from .labels import length_in
from .mapping import Role
from .vocabulary import (
    CLOCK_WORDS,
    CLOSING_WORDS,
    DATE_WORDS,
    END_WORDS,
    FLOW_WORDS,
    HOUR_WORDS,
    READING_WORDS,
    SPAN_WORDS,
    START_WORDS,
    TIME_FILLERS,
    USAGE_WORDS,
    ZONE_WORDS,
    words,
    zone_in,
)

CELLS_TO_JUDGE_BY = 15
TIME_ROLES = (Role.DATE, Role.TIME, Role.HOUR, Role.START, Role.END_DATE, Role.END, Role.PERIOD)
# A table has one of these at most.
CLOCK_ROLES = (Role.TIME, Role.HOUR, Role.START, Role.PERIOD)

PLAIN_WORDS = START_WORDS | END_WORDS | CLOCK_WORDS | HOUR_WORDS | {"date"}
NAMING_WORDS = PLAIN_WORDS | DATE_WORDS | SPAN_WORDS
KNOWN_WORDS = NAMING_WORDS | CLOSING_WORDS | ZONE_WORDS | TIME_FILLERS | USAGE_WORDS | FLOW_WORDS.keys()
HOUR_NUMBER = re.compile(r"(?:he? ?)?(\d{1,4})(?:\.0+)?", re.IGNORECASE)


class Shape(Enum):
    """What a column's cells look like."""

    DAY = auto()
    TIME_OF_DAY = auto()
    MOMENT = auto()
    SPAN = auto()
    NUMBER = auto()
    OTHER = auto()


def names_a_time(text: str) -> bool:
    """Whether a heading is made only of words about time."""
    if text[:1].isdigit() and ":" in text:
        return False
    found = set(words(text.replace(zone_in(text), "")))
    return bool(found & NAMING_WORDS) and found <= KNOWN_WORDS


def mentions_a_time(text: str) -> bool:
    return not (DATE_WORDS | CLOCK_WORDS).isdisjoint(words(text))


def shape_of(heading: Heading) -> Shape:
    shapes = Counter(map(_shape, heading.cells[:CELLS_TO_JUDGE_BY]))
    return max(shapes, key=shapes.__getitem__, default=Shape.OTHER)


def is_closing_date(heading: Heading) -> bool:
    return bool(heading.words & CLOSING_WORDS) and not heading.words & START_WORDS


def find_time_columns(headings: list[Heading]) -> dict[Role, Heading]:
    """`headings` are those that have no other role."""
    said = {role: heading for heading in headings for role in TIME_ROLES if heading.said is role}
    free = [heading for heading in headings if not heading.said]
    candidates: dict[Role, list[Heading]] = {}
    for heading in filter(_holds_times, free):
        role = _role(heading)
        if role not in said and not (role in CLOCK_ROLES and said.keys() & CLOCK_ROLES):
            candidates.setdefault(role, []).append(heading)
    found = {role: _best(rivals) for role, rivals in candidates.items()} | said
    _settle_rivals(found, said)
    _fill_from_cells(found, [heading for heading in free if heading not in found.values()])
    if not found:
        raise UnclearTable("No column says when each reading was. Say which columns hold the date and time.")
    return found


@lru_cache(maxsize=256)
def _shape(cell: str) -> Shape:
    if split_span(cell):
        return Shape.SPAN
    if HOUR_NUMBER.fullmatch(cell):
        return Shape.NUMBER
    with suppress(ValueError):
        stamp = read_stamp(cell, DateStyle.of([cell]) if "." not in cell[:3] else DateStyle("day first"))
        if stamp.seconds is None:
            return Shape.DAY
        return Shape.MOMENT if stamp.day else Shape.TIME_OF_DAY
    return Shape.OTHER


def _holds_times(heading: Heading) -> bool:
    if not names_a_time(heading.text):
        return False
    # A plain heading is believed whatever is under it, so that a bad cell is refused and not passed over.
    if heading.words - ZONE_WORDS <= PLAIN_WORDS or not heading.cells:
        return bool(heading.words & PLAIN_WORDS)
    match shape_of(heading):
        case Shape.NUMBER if heading.words & HOUR_WORDS:
            return True
        case Shape.NUMBER:
            return bool(heading.words & (CLOCK_WORDS | SPAN_WORDS)) and len(set(heading.cells)) > 4
        case Shape.TIME_OF_DAY:
            # "Interval: 00:15" all the way down is a length.
            return len(set(heading.cells)) > 1 or bool(heading.words & PLAIN_WORDS) or not length_in(heading.cells[0])
        case Shape.OTHER:
            return bool(heading.words & {"date", *CLOCK_WORDS}) and any(map(str.isdigit, heading.cells[0]))
        case _:
            return True


def _role(heading: Heading) -> Role:
    shape = shape_of(heading)
    if shape is Shape.SPAN and bool(heading.words & START_WORDS) == bool(heading.words & END_WORDS):
        return Role.PERIOD
    names_a_day = bool(heading.words & DATE_WORDS) and not heading.words & (CLOCK_WORDS | HOUR_WORDS)
    if heading.words & END_WORDS:
        return Role.END_DATE if names_a_day else Role.END
    if names_a_day:
        return Role.DATE
    if heading.words & START_WORDS:
        return Role.START
    if shape is Shape.NUMBER:
        return Role.HOUR
    return Role.DATE if shape is Shape.DAY and not heading.words & CLOCK_WORDS else Role.TIME


def _best(rivals: list[Heading]) -> Heading:
    """The day of use beats the read's, and that the bill's. UTC beats a local time, which autumn repeats."""
    for is_better in (_has_cells, _is_day_of_use, _is_day_of_read, _is_in_utc):
        rivals = list(filter(is_better, rivals)) or rivals
    if len(rivals) > 1:
        raise said_twice(rivals)
    return rivals[0]


def _has_cells(heading: Heading) -> bool:
    return bool(heading.cells)


def _is_day_of_use(heading: Heading) -> bool:
    return not is_closing_date(heading)


def _is_day_of_read(heading: Heading) -> bool:
    return bool(heading.words & READING_WORDS)


def _is_in_utc(heading: Heading) -> bool:
    zone = find_zone(zone_in(heading.text))
    return zone is not None and zone.tzname(None) == "UTC"


def _settle_rivals(found: dict[Role, Heading], said: dict[Role, Heading]) -> None:
    """Leave one way of telling when a reading starts."""
    period = found.get(Role.PERIOD)
    if period and _has_dates(period):
        day = found.get(Role.DATE)
        has_own_times = found.keys() & {Role.TIME, Role.HOUR, Role.START} or (day and _is_day_of_use(day))
        if has_own_times and Role.PERIOD not in said and ":" not in period.cells[0]:
            # This is the billing period that each reading falls in.
            del found[Role.PERIOD]
        else:
            for role in found.keys() - said.keys() - {Role.PERIOD}:
                del found[role]
    start = found.get(Role.START)
    lacks_day_of_use = Role.DATE not in found or (is_closing_date(found[Role.DATE]) and Role.DATE not in said)
    if start and shape_of(start) is Shape.DAY and Role.START not in said and lacks_day_of_use:
        found[Role.DATE] = found.pop(Role.START)
    clocks = [role for role in (Role.START, Role.PERIOD, Role.TIME, Role.HOUR) if role in found]
    if clocks[1:] and said.keys() >= set(clocks):
        raise said_twice(found[role] for role in clocks)
    if clocks == [Role.TIME, Role.HOUR] and shape_of(found[Role.TIME]) is Shape.DAY:
        found[Role.DATE] = found.pop(Role.TIME)
        return
    for role in clocks[1:]:
        del found[role]


def _has_dates(period: Heading) -> bool:
    spans = filter(None, map(split_span, period.cells[:CELLS_TO_JUDGE_BY]))
    return any(_shape(start) in (Shape.DAY, Shape.MOMENT) for start, _ in spans)


def _fill_from_cells(found: dict[Role, Heading], unused: list[Heading]) -> None:
    """Take a column whose heading we do not know, where the table lacks just what it holds."""
    shapes = {shape_of(heading) for heading in found.values()}
    if not found or shapes == {Shape.TIME_OF_DAY}:
        dated = [heading for heading in unused if shape_of(heading) in (Shape.DAY, Shape.MOMENT)]
        if len(dated) == 1:
            role = Role.DATE if found else _role(dated[0])
            found[role] = dated[0]
    if list(found) == [Role.DATE] and shape_of(found[Role.DATE]) is Shape.DAY:
        days = found[Role.DATE].cells
        timed = [heading for heading in unused if shape_of(heading) is Shape.TIME_OF_DAY]
        if len(timed) == 1 and 2 * len(set(days)) < len(days):
            role = _role(timed[0])
            found[role if role in (Role.START, Role.END) else Role.TIME] = timed[0]
