"""The figures in a version, named for people: for the rates page, the API and the form that publishes the next."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from accounts.figures import number, unit_price
from billing.rating.charges import Blocks, Charge, Monthly, TimeOfDay
from billing.rating.schedules import Rate, Rider, Schedule, Tax, Terms

Path = tuple[str | int, ...]


class ListedPrice(NamedTuple):
    label: str
    price: Decimal
    per: str
    sheet: str
    # Where the figure sits in the version's document.
    path: Path
    season: str = ""

    @property
    def spelled(self) -> str:
        if self.per.startswith("percent"):
            return f"{number(self.price)}%{self.per.removeprefix('percent')}"
        return f"{unit_price(self.price)} per {self.per}"


def listed_prices(version: Schedule) -> list[ListedPrice]:
    match version:
        case Rate():
            return [
                listed._replace(path=("charges", index, *listed.path), season=charge.season or "")
                for index, charge in enumerate(version.charges)
                for listed in _of_charge(charge)
            ]
        case Rider():
            return [
                ListedPrice(name.capitalize(), factor.price, factor.per, version.sheet, ("factors", name, "price"))
                for name, factor in version.factors.items()
            ]
        case Tax():
            labels = {
                "franchise_percent": "Franchise fee",
                "home_sales_percent": "Sales tax for homes",
                "other_sales_percent": "Sales tax for others",
            }
        case Terms():
            labels = {"late_fee_percent": "Late fee"}
    return [
        ListedPrice(label, getattr(version, name), "percent", version.sheet, (name,)) for name, label in labels.items()
    ]


def _of_charge(charge: Charge) -> Iterator[ListedPrice]:
    match charge:
        case Monthly():
            yield ListedPrice("Base service charge", charge.price, "month", charge.sheet, ("price",))
        case Blocks():
            for index, (block, label) in enumerate(zip(charge.blocks, charge.labels(), strict=True)):
                yield ListedPrice(label, block.price, "kWh", charge.sheet, ("blocks", index, "price"))
        case TimeOfDay():
            for index, period in enumerate(charge.periods):
                yield ListedPrice(period.label, period.price, "kWh", charge.sheet, ("periods", index, "price"))
