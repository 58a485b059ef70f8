"""The figures in a version, named for people: for the rates page, the API and the form that publishes the next."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from accounts.figures import number, unit_price
from billing.rating.charges import Blocks, Charge, Minimum, Monthly, TimeOfDay
from billing.rating.demand import Demand, Standby
from billing.rating.rates import Rate
from billing.rating.schedules import PriceList, Rider, Schedule, parse_schedule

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
RIDER_CLASSES = {
    "residential": "Homes",
    "commercial": "Businesses and lighting",
    "primary": "Primary voltage, by the kWh",
    "level_3": "Large, at primary voltage",
    "level_2": "Large, at a substation",
    "level_1": "Large, on transmission",
}
MINIMUMS = {
    "per_kw": ("Minimum bill: the base charge, plus", "kW of capacity"),
    "per_kva": ("Minimum bill: more for a fluctuating load", "kVA"),
    "three_phase": ("Minimum bill for three-phase service: the base charge, plus", "month"),
}


class ListedPrice(NamedTuple):
    label: str
    # None where the tariff gives no figure and staff have published none.
    price: Decimal | None
    per: str
    sheet: str
    # Where the figure sits in the version's document.
    path: Path
    season: str = ""
    # The rate codes that it is for, if not all.
    codes: tuple[str, ...] = ()

    @property
    def spelled(self) -> str:
        if self.price is None:
            return "Not known"
        if self.per.startswith("percent"):
            return f"{number(self.price)}%{self.per.removeprefix('percent')}"
        if self.per in ("days", "bills", "°F", "kW of size", "factor"):
            return f"{number(self.price)} {self.per.split()[0].removeprefix('factor')}".strip()
        return unit_price(self.price) if self.per == "each" else f"{unit_price(self.price)} per {self.per}"


def listed_prices(version: Schedule) -> list[ListedPrice]:
    match version:
        case Rate():
            return [
                listed._replace(path=("charges", index, *listed.path), season=charge.season or "", codes=charge.codes)
                for index, charge in enumerate(version.charges)
                for listed in _of_charge(charge)
            ] + list(_of_fixtures(version))
        case Rider():
            return [
                ListedPrice(
                    RIDER_CLASSES.get(name, name), each.price, each.per, version.sheet, ("factors", name, "price")
                )
                for name, each in version.factors.items()
            ]
        case PriceList():
            return [
                ListedPrice(item.name, item.price, item.per, item.sheet, ("items", code, "price"))
                for code, item in version.items.items()
            ]
    return [
        ListedPrice(label, Decimal(getattr(version, name)), per, version.sheet, (name,))
        for name, (label, per) in FIGURES.items()
        if hasattr(version, name)
    ]


def name_of(path: Path) -> str:
    """What a form or the API calls the figure."""
    return "-".join(map(str, path))


def edited(version: Schedule, changes: Mapping[Path, object]) -> Schedule:
    document = version.model_dump(mode="json")
    for (*parents, key), value in changes.items():
        parent: Any = document
        for step in parents:
            parent = parent[step]
        parent[key] = value
    return parse_schedule(document)


def _of_fixtures(rate: Rate) -> Iterator[ListedPrice]:
    codes = tuple(each.code for each in rate.codes if each.by_fixture)
    for code, fixture in sorted(rate.fixtures.items(), key=lambda pair: (pair[1].closed, pair[0])):
        label, heading = f"{fixture.name} ({code}), {fixture.kwh} kWh", "No longer installed" * fixture.closed
        yield ListedPrice(label, fixture.price, "month", fixture.sheet, ("fixtures", code, "price"), heading, codes)


def _of_charge(charge: Charge) -> Iterator[ListedPrice]:
    sheet = charge.sheet
    match charge:
        case Monthly():
            yield ListedPrice(
                charge.label, charge.price, "connection" if charge.per_connection else "month", sheet, ("price",)
            )
            if low := charge.low_use:
                yield ListedPrice(
                    f"In a month of {low.up_to_kwh} kWh or less", low.price, "month", sheet, ("low_use", "price")
                )
        case Blocks():
            for index, (block, label) in enumerate(zip(charge.blocks, charge.labels(), strict=True)):
                yield ListedPrice(label, block.price, "kWh", sheet, ("blocks", index, "price"))
        case TimeOfDay():
            for index, period in enumerate(charge.periods):
                yield ListedPrice(period.label, period.price, "kWh", sheet, ("periods", index, "price"))
        case Demand():
            yield ListedPrice(charge.label, charge.price, "kW", sheet, ("price",))
        case Standby():
            for key, prices in (("on_peak", charge.on_peak), ("off_peak", charge.off_peak)):
                name = key.replace("_", "-").capitalize()
                yield ListedPrice(f"{name} months: each day's peak", prices.daily, "kW", sheet, (key, "daily"))
                yield ListedPrice(
                    f"{name} months: minimum on the contract", prices.minimum, "kW", sheet, (key, "minimum")
                )
        case Minimum():
            for key, (label, per) in MINIMUMS.items():
                if price := getattr(charge, key):
                    yield ListedPrice(label, price, per, sheet, (key,))
