"""The one writer of CSV for download, so that no cell can be run as a formula."""

import csv
import io
import unicodedata
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

Cell = str | int | Decimal | date | None


def as_csv(rows: Iterable[Iterable[Cell]]) -> str:
    """Pass numbers as numbers. As text, -5 would be marked like any formula."""
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()


def _inert(text: str) -> str:
    """An apostrophe keeps a cell as text. Some spreadsheets trim a cell first, or take ＝ for =."""
    opens_formula = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if opens_formula or text.startswith(("\t", "\r", "\n")) else text
