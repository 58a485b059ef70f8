from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from operator import attrgetter
from typing import NamedTuple, Self

CENT = Decimal("0.01")
ZERO = Decimal("0.00")
ONE = Decimal(1)

# The unit of a line that takes a share of other lines. Its price is a fraction: 0.02 for 2%.
DOLLARS = "$"

_round = Context(rounding=ROUND_HALF_UP).quantize


def cents(amount: Decimal) -> Decimal:
    """Round to the cent, halves away from zero. A tiny credit becomes 0.00, not -0.00."""
    return _round(amount, CENT) or ZERO


class Line(NamedTuple):
    code: str
    description: str
    quantity: Decimal
    unit: str
    price: Decimal
    amount: Decimal
    sheet: str

    def to_json(self) -> dict[str, str]:
        code, description, quantity, unit, price, amount, sheet = self
        return {
            "code": code,
            "description": description,
            "quantity": f"{quantity:f}",
            "unit": unit,
            "price": f"{price:f}",
            "amount": f"{amount:f}",
            "sheet": sheet,
        }

    @classmethod
    def from_json(cls, line: Mapping[str, str]) -> Self:
        quantity, price, amount = Decimal(line["quantity"]), Decimal(line["price"]), Decimal(line["amount"])
        return cls(line["code"], line["description"], quantity, line["unit"], price, amount, line["sheet"])


_amount = attrgetter("amount")


def priced(code: str, description: str, quantity: Decimal, unit: str, price: Decimal, sheet: str) -> Line:
    # Nearly every line is made here, and this takes half as long as calling Line and cents.
    amount = _round(quantity * price, CENT) or ZERO
    return tuple.__new__(Line, (code, description, quantity, unit, price, amount, sheet))


def lump(code: str, description: str, amount: Decimal, sheet: str) -> Line:
    return priced(code, description, ONE, "bill", amount, sheet)


def total(lines: Iterable[Line]) -> Decimal:
    return sum(map(_amount, lines), ZERO)
