"""The figures of a sentence that are not plain dollars. Each has the value that the sentence states."""

from decimal import ROUND_HALF_UP, Decimal

from accounts.figures import count, dollars, energy, number, unit_price, whole_dollars
from accounts.sentences import Quantity, Sentence, Unit, figures_in
from accounts.usage.readings import kwh


def in_whole_dollars(amount: Decimal | int) -> Quantity:
    return Quantity(_whole(Decimal(amount)), Unit.DOLLARS, whole_dollars(Decimal(amount)))


def in_kwh(watt_hours: int, places: int = 0) -> Quantity:
    rounded = kwh(watt_hours).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
    return Quantity(rounded, Unit.KWH, energy(watt_hours, places))


def exactly_kwh(amount: Decimal) -> Quantity:
    return Quantity(amount, Unit.KWH, f"{number(amount)} kWh")


def in_kw(kw: Decimal | int) -> Quantity:
    return Quantity(kw, Unit.KW, f"{number(Decimal(kw))} kW")


def in_percent(percent: Decimal | int) -> Quantity:
    return Quantity(percent, Unit.PERCENT, f"{number(Decimal(percent))}%")


def per_kwh(price: Decimal) -> Quantity:
    return Quantity(price, Unit.DOLLARS_PER_KWH, unit_price(price))


def per_mwh(price: Decimal) -> Quantity:
    return Quantity(round(price, 2), Unit.DOLLARS_PER_MWH, dollars(price))


def counted(how_many: int, noun: str) -> Quantity:
    return Quantity(how_many, Unit.COUNT, count(how_many, noun))


def with_prefix(prefix: str, said: str) -> Sentence:
    """Rename its figures, for a sentence that states two of a kind, such as an old price and a new one."""
    renamed = Sentence(said)
    renamed.figures = tuple(figure._replace(name=f"{prefix}_{figure.name}") for figure in figures_in(said))
    return renamed


def _whole(amount: Decimal) -> Decimal:
    return amount.quantize(Decimal(1), ROUND_HALF_UP)
