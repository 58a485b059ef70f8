"""Reading SPP's day-ahead price files: a day's, a month's, or a zip of any of them."""

import re
from calendar import timegm
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import IO, Literal

from accounts.files import (
    Column,
    DateStyle,
    NumberStyle,
    UnreadableFile,
    files_in,
    open_upload,
    quoted,
    read_named_columns,
)
from accounts.periods import DAY, instant, local_time
from accounts.upload_limits import STAFF_UPLOAD_BYTES
from billing.rating.determinants import HOUR

END, LOCATION, PRICE = "GMTIntervalEnd", "Settlement Location", "LMP"
_LOCATIONS = ("settlementlocation", "settlementlocationname")
HEADINGS = {END: ("gmtintervalend", "gmtinterval"), LOCATION: _LOCATIONS, PRICE: ("lmp",)}
_LAST_COLUMN = "MEC"
# A month's file has a row for each date, location and part of the price, and a column for each hour.
_DATE, _PART = "Date", "Price Type"
_HOURS = {f"HE{hour:02}": (f"he{hour:02}", f"he{hour}") for hour in range(1, 25)}
_MONTHLY_HEADINGS = {_DATE: ("date",), LOCATION: _LOCATIONS, _PART: ("pricetype",), **_HOURS}
MOST_DOLLARS = 100_000
MOST_ROWS = 3_000_000

# Whose hours a month's file counts. SPP's own count GMT's, and show it by where they begin and end.
Clock = Literal["", "gmt", "central"]
CLOCKS: dict[Clock, str] = {"": "As SPP publishes it", "gmt": "GMT", "central": "Central time"}
_REAL_TIME = "This is a file of real-time prices. Credits go by the day-ahead ones, whose names begin DA-LMP."

# A row's number, the instant at which an hour starts, and that hour's price.
_Priced = tuple[int, int, Decimal]


def read_price_file(file: IO[bytes], node: str, name: str = "", clock: Clock = "") -> dict[int, Decimal]:
    """That node's $/MWh, by the instant at which each hour starts."""
    _refuse_real_time(name)
    found: dict[int, Decimal] = {}
    for member, content in files_in(file, max_bytes=STAFF_UPLOAD_BYTES):
        try:
            _refuse_real_time(member)
            hours = list(_monthly(content, node, clock) if _is_monthly(content) else _hourly(content, node))
            for row, at, price in hours:
                if found.setdefault(at, price) != price:
                    raise UnreadableFile(f"Row {row} gives a second, different price for its hour.")
            _refuse_one_interval(hours, member or name)
        except UnreadableFile as refusal:
            if not member:
                raise
            raise UnreadableFile(f"In {quoted(member)}: {refusal}") from None
    return found


def _refuse_real_time(name: str) -> None:
    """A month of real-time prices has the same columns as a month of day-ahead ones. Only its name tells."""
    if "rtbm" in name.lower():
        raise UnreadableFile(_REAL_TIME)


def _refuse_one_interval(hours: list[_Priced], name: str) -> None:
    """One five-minute file in twelve ends on the hour, and then has the columns and the time of a day-ahead one."""
    if len({at for _row, at, _price in hours}) == 1 and "da-lmp" not in name.lower():
        raise UnreadableFile(
            "The file has prices for only one interval, as a five-minute real-time file does. "
            "If it is really one day-ahead hour, begin its name with DA-LMP."
        )


def _is_monthly(file: IO[bytes]) -> bool:
    def has_hour_columns(cells: list[str]) -> bool:
        return sum(bool(re.fullmatch(r"he\W?\d\d?", cell.strip(), re.IGNORECASE)) for cell in cells) > 1

    with open_upload(file, max_bytes=STAFF_UPLOAD_BYTES) as upload:
        return upload.kind != "xml" and upload.table(has_hour_columns) is not None


def _read(
    file: IO[bytes], headings: Mapping[str, tuple[str, ...]], required: list[str], node: str
) -> tuple[dict[str, Column], dict[str, Column], str]:
    """Give all of the columns, the node's own rows of them, and the file's separator."""
    columns, separator = read_named_columns(
        file, "An SPP price file", headings, required, max_bytes=STAFF_UPLOAD_BYTES, max_rows=MOST_ROWS
    )
    is_own = columns[LOCATION].where(lambda text: text.upper().removeprefix("'") == node)
    if _PART in columns:
        is_own &= columns[_PART].where(lambda text: text.upper().removeprefix("'") == PRICE)
    if not is_own.any():
        raise UnreadableFile(f"The file has no prices for {node}.")
    return columns, {name: column[is_own] for name, column in columns.items()}, separator


def _prices(column: Column, numbers: NumberStyle) -> list[Decimal]:
    def millionths(text: str) -> int:
        price = numbers.scaled(text, 6)
        if abs(price) >= MOST_DOLLARS * 10**6:
            raise ValueError("is not a price in $/MWh.")
        return price

    return [Decimal(price).scaleb(-6) for price in column.parse(millionths).tolist()]


def _hourly(file: IO[bytes], node: str) -> Iterator[_Priced]:
    columns, own, separator = _read(file, HEADINGS | {_LAST_COLUMN: ("mec",)}, list(HEADINGS), node)
    if _LAST_COLUMN in own and own[_LAST_COLUMN].text_at(0) and not own[_LAST_COLUMN].text_at(-1):
        raise UnreadableFile(f"Row {own[END].rows[-1]} is cut short, so its price may be too. Download the file again.")
    dates = DateStyle.of(own[END].texts, expect_consecutive_days=True)

    def start(text: str) -> int:
        day, seconds, offset = dates.stamp(text)
        # A spreadsheet leaves the time off at midnight.
        seconds = seconds or 0
        if not day or not 2000 <= day.year < 2200 or seconds % HOUR:
            is_five_minutes = seconds % HOUR and not seconds % 300
            hint = _REAL_TIME if is_five_minutes else "SPP writes it like 07/01/2026 06:00:00."
            raise ValueError(f"is not the end of an hour. {hint}")
        return timegm(day.timetuple()) + seconds - (offset or 0) - HOUR

    starts = own[END].parse(start).tolist()
    prices = _prices(own[PRICE], NumberStyle.of(own[PRICE].texts, separator))
    yield from zip(own[END].rows.tolist(), starts, prices, strict=True)

    # A row whose location is mistyped passes for another node's, and shows only as an hour that ours lacks.
    priced = set(starts)
    for code, text in enumerate(columns[END].texts):
        with suppress(ValueError):  # Totals and footnotes have no hour.
            if start(text) not in priced:
                index = int((columns[END].codes == code).argmax())
                raise UnreadableFile(
                    f"The hour ending {quoted(text)} has no price for {node}, though row {columns[END].rows[index]} "
                    f"has one for {quoted(columns[LOCATION].text_at(index))}. Correct the name, or remove that hour."
                )


def _monthly(file: IO[bytes], node: str, clock: Clock) -> Iterator[_Priced]:
    columns, own, separator = _read(file, _MONTHLY_HEADINGS, list(_MONTHLY_HEADINGS), node)
    dates = DateStyle.of(own[_DATE].texts, expect_consecutive_days=True)
    numbers = NumberStyle.of([text for heading in _HOURS for text in own[heading].texts], separator)

    def midnight_in_gmt(text: str) -> int:
        day = dates.stamp(text).day
        if not day or not 2000 <= day.year < 2200:
            raise ValueError("is not a date. SPP writes it like 2026/07/01.")
        return timegm(day.timetuple())

    midnights = own[_DATE].parse(midnight_in_gmt)
    cells: list[_Priced] = []
    for hour, heading in enumerate(_HOURS):
        is_filled = own[heading].where(bool)
        filled = own[heading][is_filled]
        starts = (midnights[is_filled] + hour * HOUR).tolist()
        cells += zip(filled.rows.tolist(), starts, _prices(filled, numbers), strict=True)
    if not cells:
        raise UnreadableFile(f"The file has no prices for {node}.")

    # As in a day's file, a mistyped location shows only as a date that ours lacks.
    for text in columns[_DATE].texts:
        with suppress(ValueError):
            if midnight_in_gmt(text) not in midnights:
                raise UnreadableFile(
                    f"{quoted(text)} has prices, but no LMP for {node}. Correct the name, or remove that date."
                )

    lacks_last_hour = (midnights != midnights.max()) & ~own["HE24"].where(bool)
    if lacks_last_hour.any():
        row = own[_DATE].rows[lacks_last_hour.argmax()]
        raise UnreadableFile(f"Row {row} has no HE24. If it has lost a cell, its other prices are in the wrong hours.")

    if clock == "gmt" or _shows_gmt([at for _row, at, _price in cells]):
        return iter(cells)
    if clock == "central":
        return _from_central_time(cells)
    raise UnreadableFile(
        "The file does not show whose hours HE01 to HE24 are. In SPP's own they are GMT's, and the prices begin "
        "and end at midnight in Central time. Send SPP's file whole, or say which clock this one keeps."
    )


def _shows_gmt(starts: list[int]) -> bool:
    return local_time(min(starts)).hour == 0 and local_time(max(starts) + HOUR).hour == 0


def _from_central_time(cells: list[_Priced]) -> Iterator[_Priced]:
    for row, at, price in cells:
        day = local_time(at - at % (24 * HOUR) + 12 * HOUR).date()
        if instant(day + DAY) - instant(day) != 24 * HOUR:
            raise UnreadableFile(
                f"Row {row} is of a day on which the clocks changed, so it cannot have 24 local hours."
            )
        yield row, instant(day) + at % (24 * HOUR), price
