"""Reading SPP's day-ahead price files."""

from calendar import timegm
from contextlib import suppress
from decimal import Decimal
from typing import BinaryIO

from accounts.files import DateStyle, NumberStyle, UnreadableFile, quoted, read_named_columns
from accounts.upload_limits import STAFF_UPLOAD_BYTES
from billing.rating.determinants import HOUR

END, LOCATION, PRICE = "GMTIntervalEnd", "Settlement Location", "LMP"
HEADINGS = {END: ("gmtintervalend",), LOCATION: ("settlementlocation",), PRICE: ("lmp",)}
MOST_DOLLARS = 100_000
MOST_ROWS = 3_000_000


def read_price_file(file: BinaryIO, node: str) -> dict[int, Decimal]:
    """That node's $/MWh, by the instant at which each hour starts."""
    columns, separator = read_named_columns(
        file, "An SPP price file", HEADINGS, list(HEADINGS), max_bytes=STAFF_UPLOAD_BYTES, max_rows=MOST_ROWS
    )
    own = columns[LOCATION].where(lambda text: text.upper().removeprefix("'") == node)
    if not own.any():
        raise UnreadableFile(f"The file has no prices for {node}.")
    ends, prices = columns[END][own], columns[PRICE][own]
    dates = DateStyle.of(ends.texts, expect_consecutive_days=True)
    numbers = NumberStyle.of(prices.texts, separator)

    def start(text: str) -> int:
        day, seconds, offset = dates.stamp(text)
        # A spreadsheet leaves the time off at midnight.
        if not day or not 2000 <= day.year < 2200 or (end := timegm(day.timetuple()) + (seconds or 0)) % HOUR:
            raise ValueError("is not the end of an hour. SPP writes it like 07/01/2026 06:00:00.")
        return end - (offset or 0) - HOUR

    def millionths(text: str) -> int:
        if abs(price := numbers.scaled(text, 6)) >= MOST_DOLLARS * 10**6:
            raise ValueError("is not a price in $/MWh.")
        return price

    found: dict[int, Decimal] = {}
    for row, at, price in zip(ends.rows, ends.parse(start).tolist(), prices.parse(millionths).tolist(), strict=True):
        if found.setdefault(at, Decimal(price).scaleb(-6)) != Decimal(price).scaleb(-6):
            raise UnreadableFile(f"Row {row} gives a second, different price for its hour.")

    # A row whose location is mistyped passes for another node's, and shows only as an hour that ours lacks.
    for code, text in enumerate(columns[END].texts):
        with suppress(ValueError):  # Totals and footnotes have no hour.
            if start(text) not in found:
                index = int((columns[END].codes == code).argmax())
                raise UnreadableFile(
                    f"The hour ending {quoted(text)} has no price for {node}, though row {columns[END].rows[index]} "
                    f"has one for {quoted(columns[LOCATION].text_at(index))}. Correct the name, or remove that hour."
                )
    return found
