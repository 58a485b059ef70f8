"""Numbers as people write them, read exactly."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

MAX_LENGTH = 50
MAX_DIGITS = 18

NUMBER = {
    mark: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+)(?:[{mark}](\d*))?(?:[eE]([+-]?\d{{1,3}}))?", re.ASCII
    )
    for mark, grouping in ((".", ","), (",", "."))
}
# 1,234 and 1.234: a thousand and more, or one and a bit.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SMALL_WHOLE = re.compile(r"[+-]?[1-9]\d{0,2}")


@dataclass(frozen=True, slots=True)
class NumberStyle:
    """How one file writes numbers. With `thousands` off, a lone 1,234 is refused instead of guessed at."""

    decimal_mark: str = "."
    thousands: bool = False

    @classmethod
    def of(cls, texts: Iterable[str], separator: str = "") -> Self:
        """The style that these cells show, helped by the separator of the CSV that they came from."""
        numbers = [_tidy(text) for text in texts]
        telling = [number for number in numbers if not EITHER_WAY.fullmatch(number)]
        points, commas = (
            sum(mark in number and bool(NUMBER[mark].fullmatch(number)) for number in telling) for mark in ".,"
        )
        if points or commas:
            mark = "," if commas > points else "."
            # Beside 0.422, a 1,234 is as likely a slip as a thousand.
            return cls(mark, thousands=not any(number[-4:-3] == mark for number in numbers))
        has_points = any("." in number for number in numbers)
        if any(map(SMALL_WHOLE.fullmatch, numbers)):
            return cls(".", thousands=separator != ";" and not has_points)
        return cls("," if separator == ";" and not has_points else ".")

    def scaled(self, text: str, places: int) -> int:
        """The number times 10**places, rounded to a whole with halves away from zero."""
        number = _tidy(text)
        match = NUMBER[self.decimal_mark].fullmatch(number) if len(number) <= MAX_LENGTH else None
        if not match or not (match[2] or match[3]):
            raise ValueError(f"is not a number. Write it like 1234{self.decimal_mark}5.")
        sign, whole, fraction, exponent = match.groups("")
        if not whole.isdigit():
            if not self.thousands and EITHER_WAY.fullmatch(number):
                raise ValueError(
                    "could have a decimal mark or a thousands separator. Write numbers like 1234.5, without separators."
                )
            whole = re.sub(r"\D", "", whole)
        digits = int(whole + fraction)
        shift = places + int(exponent or 0) - len(fraction)
        size: int = digits * 10**shift if shift >= 0 else (digits + 10**-shift // 2) // 10**-shift
        if size >= 10**MAX_DIGITS:
            raise ValueError("is too large.")
        return -size if sign == "-" else size


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = text.strip().removeprefix("'")  # The apostrophe tells a spreadsheet to keep a cell as text.
    if text.endswith("-"):  # As ledgers write a negative.
        return f"-{text[:-1]}"
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
