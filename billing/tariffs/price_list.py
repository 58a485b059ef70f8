"""The figures in a version, named for people: for the rates page, the API and the form that publishes the next."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from accounts.figures import number, unit_price
from billing.rating.charges import Blocks, Charge, Monthly, TimeOfDay
from billing.rating.schedules import PriceList, Rate, Rider, Schedule

Path = tuple[str | int, ...]

# Of taxes and of the terms of payment.
FIGURES = {
    "franchise_percent": ("Franchise fee", "percent"),
    "home_sales_percent": ("Sales tax for homes", "percent"),
    "other_sales_percent": ("Sales tax for others", "percent"),
    "late_fee_percent": ("Late fee", "percent"),
    "days_to_pay": ("Time to pay a bill", "days"),
    "reminder_days": ("Reminder before the due date", "days"),
    "notice_days": ("From mailing a cut-off notice to the cut-off", "days"),
    "notice_life_days": ("Life of a cut-off notice", "days"),
    "smallest_debt": ("No cut-off for this much or less", "each"),
    "coldest_f": ("No cut-off below", "°F"),
    "hottest_f": ("No cut-off from a heat index of", "°F"),
    "down_payment_percent": ("Down payment on an agreement", "percent"),
    "down_payment_days": ("Time to make the down payment", "days"),
    "most_instalments": ("Longest agreement", "bills"),
    "medical_hold_days": ("Medical hold", "days"),
    "aid_hold_days": ("Hold for an application for aid", "days"),
    "commission_notice_days": ("Notice to the Commission", "days"),
    "commission_extension_days": ("Extension that the Commission may ask for", "days"),
}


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
        if self.per in ("days", "bills", "°F"):
            return f"{number(self.price)} {self.per}"
        return unit_price(self.price) if self.per == "each" else f"{unit_price(self.price)} per {self.per}"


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
        case PriceList():
            return [
                ListedPrice(item.name, item.price, item.per, item.sheet, ("items", code, "price"))
                for code, item in version.items.items()
                if item.price is not None
            ]
    return [
        ListedPrice(label, Decimal(getattr(version, name)), per, version.sheet, (name,))
        for name, (label, per) in FIGURES.items()
        if hasattr(version, name)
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
