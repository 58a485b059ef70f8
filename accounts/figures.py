"""How figures are written for people, on pages, bills and notices alike."""

from decimal import ROUND_HALF_UP, Decimal

from accounts.usage.readings import kwh

MINUS = "−"


def dollars(amount: Decimal) -> str:
    # SQLite's sums can miss zero by a hair, which must not show as a minus.
    sign = MINUS if round(amount, 2) < 0 else ""
    return f"{sign}${abs(amount):,.2f}"


def signed_dollars(amount: Decimal) -> str:
    return f"+{dollars(amount)}" if amount > 0 else dollars(amount)


def whole_dollars(amount: Decimal) -> str:
    return f"${abs(amount).quantize(Decimal(1), ROUND_HALF_UP):,}"


def unit_price(price: Decimal) -> str:
    """Every digit that the tariff gives, and at least the cents."""
    places = max(2, -int(price.as_tuple().exponent))
    return f"{MINUS if price < 0 else ''}${abs(price):,.{places}f}"


def number(quantity: Decimal) -> str:
    return f"{quantity.normalize():,f}".replace("-", MINUS)


def energy(watt_hours: int, places: int = 0) -> str:
    return f"{kwh(watt_hours).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP):,} kWh"


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'s' * (how_many != 1)}"
