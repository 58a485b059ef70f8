"""Dates and times as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple, Self

MAX_LENGTH = 60

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}

WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? *")
TIME_BEGINS = re.compile(r"(?:^|,? at |,? |(?<=\d)t)(?=\d{1,2}(?::| ?[ap]\.?m))")
TIME = re.compile(
    r"(?P<hour>\d{1,2})(?::(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d)(?:[.,]\d+)?)?)? ?(?:(?P<half>[ap])\.? ?m\.?)? ?"
    rf"(?P<zone>{'|'.join(ZONE_HOURS)})?(?:(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)?"
)
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)(?!\d)")
NAMED_MONTH = [
    re.compile(pattern.format(day=r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", month=f"(?P<month>{'|'.join(MONTHS)})[a-z]*"))
    for pattern in (
        r"{month}[-/. ]+{day}[-/, ]+(?P<year>\d\d\d\d|\d\d)",
        r"{day}[-/. ]*{month}[-/., ]*(?P<year>\d\d\d\d|\d\d)",
        r"(?P<year>\d\d\d\d)[-/ ]{month}[-/ ]{day}",
    )
]
SERIAL_NUMBER = re.compile(r"\d{5}([.,]\d+)?|0[.,]\d+")
DATE_BEGINS = re.compile(rf"\d|({'|'.join(MONTHS)})[a-z]*[-/. ]+\d")

Order = Literal["month first", "day first", "unknown"]


class Stamp(NamedTuple):
    """Whichever parts a cell gives. `seconds` count from midnight, and `offset` is seconds east of UTC."""

    day: date | None
    seconds: int | None = None
    offset: int | None = None


@dataclass(frozen=True, slots=True)
class DateStyle:
    """How one file writes 03/04/2025."""

    order: Order = "month first"
    # A date that could have been read the other way, if none in the file shows the order.
    assumed_for: str = ""

    @classmethod
    def of(cls, texts: Iterable[str], *, expect_consecutive_days: bool = False) -> Self:
        """Month first, as in Oklahoma, unless the dates themselves say otherwise."""
        found = {match.groups() for text in texts if (match := YEAR_LAST.match(_tidy(text)))}
        pairs = {(int(first), int(second)) for first, _, second, _ in found}
        if any(second > 12 >= first for first, second in pairs):
            return cls("month first")
        if any(first > 12 >= second for first, second in pairs):
            return cls("day first")
        dotted = any(mark == "." for _, mark, _, _ in found)
        # 1/3, 2/3, 3/3: a run of days only if the day is first.
        months_apart = len(pairs) > 1 and len({second for _, second in pairs}) == 1
        if dotted or (months_apart and expect_consecutive_days):
            return cls("unknown")
        doubtful = (
            f"{first}{mark}{second}{mark}{year}" for first, mark, second, year in found if int(first) != int(second)
        )
        return cls("month first", min(doubtful, default=""))

    def stamp(self, text: str) -> Stamp:
        """A date, a time, or both."""
        text = _tidy(text)
        if not (split := TIME_BEGINS.search(text)):
            return Stamp(_day(text, self.order))
        day = _day(text[: split.start()], self.order) if split.start() else None
        return Stamp(day, *_time(text[split.end() :]))


def looks_like_date(text: str) -> bool:
    """Whether a cell is at least an attempt at a date or time."""
    return text[:1].isdecimal() or bool(DATE_BEGINS.match(_tidy(text)))


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:MAX_LENGTH]).lower().replace("−", "-").removeprefix("'")
    return WEEKDAY.sub("", " ".join(text.split()))


@lru_cache(maxsize=4096)
def _day(text: str, order: Order) -> date:
    year, month, day = _date_parts(text, order)
    with suppress(ValueError):
        return date(int(year) + (2000 if len(year) == 2 else 0), month, day)
    hint = f" This file's dates are read {order}." if YEAR_LAST.match(text) and order != "unknown" else ""
    raise ValueError(f"is not a day in the calendar.{hint}")


def _date_parts(text: str, order: Order) -> tuple[str, int, int]:
    if match := YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
        return year, int(month), int(day)
    if match := YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        if order == "unknown" and first != second:
            raise ValueError("could have the month or the day first. Write dates like 2025-07-31.")
        return (match[4], second, first) if order == "day first" else (match[4], first, second)
    for pattern in NAMED_MONTH:
        if match := pattern.fullmatch(text):
            return match["year"], MONTHS.index(match["month"]) + 1, int(match["day"])
    if SERIAL_NUMBER.fullmatch(text):
        raise ValueError("is a plain number. In the spreadsheet, format the column as dates or times and save again.")
    raise ValueError("is not a date or time. Write it like 2025-07-31 or 2025-07-31 14:30.")


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[int, int | None]:
    if match := TIME.fullmatch(text):
        hour = int(match["hour"])
        if match["half"] and hour <= 12:
            hour = hour % 12 + (12 if match["half"] == "p" else 0)
        seconds = hour * 3600 + int(match["minute"] or 0) * 60 + int(match["second"] or 0)
        if seconds <= 24 * 3600 and not (match["half"] == "a" and hour > 12):
            return seconds, _offset(match)
    raise ValueError("has no time of day that we can read. Write it like 14:30, 2:30 PM or 14:30-05:00.")


def _offset(time: re.Match[str]) -> int | None:
    if time["sign"]:
        return int(f"{time['sign']}1") * (int(time["hours"]) * 3600 + int(time["minutes"] or 0) * 60)
    return ZONE_HOURS[time["zone"]] * 3600 if time["zone"] else None
