"""A tariff book: every version of every schedule, and which of them price a given month."""

import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.charges import Charge, Itemized, Minimum, TimeOfDay
from billing.rating.clock import Clock
from billing.rating.demand import Standby
from billing.rating.facts import Facts
from billing.rating.rates import Fixture, Rate, RateCode, Season
from billing.rating.schedules import Item, PriceList, Rider, Schedule, Tax, Terms, parse_schedule


class RiderPrice(NamedTuple):
    """A rider as it applies to one rate code. A tuple is several times quicker to read than the documents are."""

    code: str
    name: str
    sheet: str
    per: str
    price: Decimal
    is_fuel: bool
    hours: str | None
    rider: Rider


@dataclass(frozen=True)
class Tariff:
    """All that prices one rate code in one billing month."""

    rate: Rate
    rate_code: RateCode
    season: Season
    charges: tuple[Charge, ...]
    riders: tuple[RiderPrice, ...]
    tax: Tax | None
    book: "Book"
    prices_month: Month
    billing_month: int

    @property
    def versions(self) -> list[Schedule]:
        return [self.rate, *(each.rider for each in self.riders), *([self.tax] if self.tax else [])]

    @cached_property
    def clock(self) -> Clock | None:
        own = next((charge.clock for charge in self.charges if isinstance(charge, TimeOfDay)), None)
        return own or (self.rate.on_peak.clock if self.rate.on_peak and self._has_peak_hours else None)

    @cached_property
    def peak_clock(self) -> Clock | None:
        """Its own on-peak hours or, on a rate with none, those that the customer would have if they switched."""
        others = (
            self.book.tariff(code.code, Month(self.prices_month.year, self.billing_month), prices=self.prices_month)
            for rate, code in self.book.rate_codes(self.prices_month)
            if rate.group == self.rate.group and code.rider_class == self.rate_code.rider_class and not code.uses
        )
        clock = self.clock or next((tariff.clock for tariff in others if tariff.clock), None)
        return clock if clock and "on_peak" in clock.names else None

    @cached_property
    def is_all_on_peak(self) -> bool:
        return self._has_peak_hours and not self.clock

    @property
    def _has_peak_hours(self) -> bool:
        return self.rate.on_peak is not None and self.rate.on_peak.season in (None, self.season.name)

    @cached_property
    def needs_demand(self) -> bool:
        return any(charge.needs_demand for charge in self.charges) or any(each.per == "kW" for each in self.riders)

    @cached_property
    def itemized_charges(self) -> list[Itemized]:
        return [charge for charge in self.charges if not isinstance(charge, Minimum)]

    @cached_property
    def minimum(self) -> Minimum | None:
        return next((charge for charge in self.charges if isinstance(charge, Minimum)), None)

    @cached_property
    def is_standby(self) -> bool:
        return any(isinstance(charge, Standby) for charge in self.charges)

    def item(self, schedule: str, code: str) -> Item:
        return self.book.item(schedule, code, self.prices_month)

    def in_month(self, month: Month) -> "Tariff":
        """That month's season, at these prices."""
        return self.book.tariff(self.rate_code.code, month, prices=self.prices_month)

    def supplemental(self, facts: Facts) -> "Tariff | None":
        if not (self.is_standby and facts.supplemental_rate):
            return None
        month = Month(self.prices_month.year, self.billing_month)
        other = self.book.tariff(facts.supplemental_rate, month, prices=self.prices_month)
        if not other.rate.has_ratchet or other.rate_code.rider_class != self.rate_code.rider_class:
            raise Refusal(
                "bad_fact", f"Rate {facts.supplemental_rate} is not a Power and Light rate at this service level."
            )
        return other


def read_schedule(path: Path) -> Schedule:
    return parse_schedule(tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal))


def _place(version: Schedule) -> tuple[str, Month]:
    return version.schedule, version.first_month


class Book:
    """Each superseding version makes a new edition of the book. Edition 0 is the book as it was published."""

    def __init__(
        self,
        versions: Iterable[Schedule],
        *,
        superseding: Iterable[Schedule] = (),
        next_reviews: Mapping[tuple[str, Month], Month] | None = None,
    ) -> None:
        """`superseding` is oldest first. `next_reviews` is by schedule and first month."""
        self._published = list(versions)
        self.superseding = list(superseding)
        self._next_reviews = next_reviews or {}
        self._editions: dict[int, Book] = {}
        self.edition = len(self.superseding)

        latest = {_place(version): version for version in self.superseding}
        standing = [version for version in self._published if _place(version) not in latest]
        history: defaultdict[str, list[Schedule]] = defaultdict(list)
        for version in sorted([*standing, *latest.values()], key=lambda version: version.first_month):
            earlier = history[version.schedule]
            if earlier and earlier[-1].first_month == version.first_month:
                raise Refusal("version_exists", f"{version.schedule} already has a version from {version.first_month}.")
            if earlier and earlier[-1].kind != version.kind:
                raise Refusal("bad_schedule", f"{version.schedule} is already the name of a {earlier[-1].kind}.")
            earlier.append(version)
        self.history = dict(history)
        self._codes: dict[Month, dict[str, tuple[Rate, RateCode]]] = {}
        self._listed: dict[tuple[Month, str], list[tuple[Rate, RateCode]]] = {}
        self._tariffs: dict[tuple[str, Month, int, str | None], Tariff] = {}

    def with_version(self, version: Schedule) -> "Book":
        return Book([*(known for versions in self.history.values() for known in versions), version])

    def superseded_by(self, version: Schedule) -> "Book":
        return Book(self._published, superseding=[*self.superseding, version])

    def at_edition(self, edition: int) -> "Book":
        """The book without the superseding versions that came after that edition."""
        if edition >= self.edition:
            return self
        if edition not in self._editions:
            self._editions[edition] = Book(self._published, superseding=self.superseding[:edition])
        return self._editions[edition]

    def version_after(self, schedule: str, month: Month) -> Schedule | None:
        return next((version for version in self.history.get(schedule, ()) if version.first_month > month), None)

    def version(self, schedule: str, month: Month) -> Schedule | None:
        """The version in force. A price holds until it is replaced or its schedule ends."""
        for version in reversed(self.history.get(schedule, ())):
            if version.first_month <= month:
                return None if (version.last_month or month) < month else version
        return None

    def in_force(self, month: Month) -> list[Schedule]:
        return [version for schedule in self.history if (version := self.version(schedule, month))]

    def overdue_for_review(self, month: Month) -> list[Schedule]:
        """Those that change most often come first."""
        overdue = [version for version in self.in_force(month) if self.is_past_review(version, month)]
        return sorted(overdue, key=lambda each: (each.review_months, self.review_month(each), each.schedule))

    def review_month(self, version: Schedule) -> Month:
        return self._next_reviews.get(_place(version), version.review_month)

    def is_past_review(self, version: Schedule, month: Month) -> bool:
        """A version that has a successor is known to hold until then."""
        return self.review_month(version) <= month and version is self.history[version.schedule][-1]

    def rate_codes(self, month: Month, utility: str = "PSO") -> list[tuple[Rate, RateCode]]:
        if (key := (month, utility)) not in self._listed:
            own = {code.code: (rate, code) for rate, code in self._codes_in(month).values() if rate.utility == utility}
            self._listed[key] = [own[code] for code in sorted(own)]
        return self._listed[key]

    @cached_property
    def net_billing_codes(self) -> set[str]:
        rates = (each for versions in self.history.values() for each in versions if isinstance(each, Rate))
        return {code.code for rate in rates for code in rate.codes if code.net_billing}

    def _codes_in(self, month: Month) -> dict[str, tuple[Rate, RateCode]]:
        if month not in self._codes:
            self._codes[month] = _by_code(self.in_force(month))
        return self._codes[month]

    def rate(self, code: str, month: Month) -> tuple[Rate, RateCode]:
        if found := self._codes_in(month).get(code):
            return found
        ever = _by_code(version for versions in self.history.values() for version in versions)
        if code in ever:
            rate, _ = ever[code]
            raise self._unknown_price(month, [rate.schedule, *self._unknown_riders(month, rate.utility)])
        for rate, _ in ever.values():
            if code in rate.unassigned_codes:
                raise Refusal(
                    "unknown_rate",
                    f"The tariff does not say which kind of {rate.name} has the code {code}, and staff have not "
                    f"entered it. Use one of {', '.join(each.code for each in rate.codes)}.",
                )
        raise Refusal("unknown_rate", f"There is no rate '{code}'. The rates are {', '.join(sorted(ever))}.")

    def fixture(self, code: str, month: Month) -> tuple[Rate, Fixture]:
        for rate, _ in self._codes_in(month).values():
            if code in rate.fixtures:
                return rate, rate.fixtures[code]
        raise Refusal("unknown_fixture", f"No lighting schedule has a fixture '{code}' in {month}.")

    def riders(self, month: Month, utility: str = "PSO") -> list[Rider]:
        if unknown := self._unknown_riders(month, utility):
            raise self._unknown_price(month, unknown)
        riders = [each for each in self.in_force(month) if isinstance(each, Rider) and each.utility == utility]
        return sorted(riders, key=lambda rider: rider.position)

    def tax(self, jurisdiction: str, month: Month) -> Tax:
        if isinstance(tax := self.version(jurisdiction, month), Tax):
            return tax
        known = ", ".join(version.schedule.lower() for version in self.in_force(month) if isinstance(version, Tax))
        raise Refusal(
            "unknown_tax",
            f"No tax rates are on file for the jurisdiction '{jurisdiction.lower()}' in {month}. "
            f"There are rates for: {known or 'none'}.",
        )

    def terms(self, month: Month) -> Terms:
        if isinstance(terms := self.version("TERMS", month), Terms):
            return terms
        raise self._unknown_price(month, ["TERMS"])

    def price_list(self, schedule: str, month: Month) -> PriceList:
        if isinstance(prices := self.version(schedule, month), PriceList):
            return prices
        raise self._unknown_price(month, [schedule])

    def item(self, schedule: str, code: str, month: Month) -> Item:
        if isinstance(prices := self.version(schedule, month), PriceList) and code in prices.items:
            return prices.items[code]
        raise Refusal("unknown_price", f"No price is known in {month} for '{code}' on the {schedule} schedule.")

    def tariff(self, code: str, month: Month, jurisdiction: str | None = None, prices: Month | None = None) -> Tariff:
        """The billing month sets the season. It sets the prices too, unless those of another month are asked for."""
        prices = prices or month
        key = code, prices, month.month, jurisdiction
        if not (found := self._tariffs.get(key)):
            rate, rate_code = self.rate(code, prices)
            season = rate.season_of(month)
            riders = (rider for rider in self.riders(prices, rate.utility) if rider.season in (None, season.name))
            found = self._tariffs[key] = Tariff(
                rate=rate,
                rate_code=rate_code,
                season=season,
                charges=rate.charges_in(season, rate_code),
                riders=tuple(_rider_price(rider, rate_code.rider_class) for rider in riders),
                tax=self.tax(jurisdiction, prices) if jurisdiction else None,
                book=self,
                prices_month=prices,
                billing_month=month.month,
            )
        return found

    def _unknown_riders(self, month: Month, utility: str) -> list[str]:
        return [
            first.schedule
            for first, *_ in self.history.values()
            if isinstance(first, Rider) and first.utility == utility
            if month < first.first_month and not first.introduced
        ]

    def _unknown_price(self, month: Month, schedules: list[str]) -> Refusal:
        firsts = [self.history[schedule][0] for schedule in schedules if schedule in self.history]
        names = ", ".join(f"the {first.schedule} {first.kind} ({first.name})" for first in firsts)
        return Refusal("unknown_price", f"No price is known in {month} for {names or ', '.join(schedules)}.")


def _rider_price(rider: Rider, rider_class: str) -> RiderPrice:
    factor = rider.factor(rider_class)
    assert factor.price is not None
    code = rider.line_code
    return RiderPrice(code, rider.name, rider.sheet, factor.per, factor.price, rider.is_fuel, rider.hours, rider)


def _by_code(versions: Iterable[Schedule]) -> dict[str, tuple[Rate, RateCode]]:
    rates = (version for version in versions if isinstance(version, Rate))
    return {name: (rate, code) for rate in rates for code in rate.codes for name in (code.code, *code.also)}
