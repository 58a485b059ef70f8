"""A tariff book: every version of every schedule, and which of them price a given month."""

import tomllib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.charges import Charge, TimeOfDay
from billing.rating.clock import Clock
from billing.rating.schedules import (
    Factor,
    Item,
    PriceList,
    Rate,
    RateCode,
    Rider,
    Schedule,
    Season,
    Tax,
    Terms,
    parse_schedule,
)


@dataclass(frozen=True, slots=True)
class Tariff:
    """All that prices one rate code in one billing month."""

    rate: Rate
    rate_code: RateCode
    season: Season
    charges: tuple[Charge, ...]
    clock: Clock | None
    riders: tuple[tuple[Rider, Factor], ...]
    tax: Tax | None
    book: "Book"
    prices_month: Month

    @property
    def versions(self) -> list[Schedule]:
        return [self.rate, *(rider for rider, _ in self.riders), *([self.tax] if self.tax else [])]


def read_schedule(path: Path) -> Schedule:
    return parse_schedule(tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal))


class Book:
    def __init__(self, versions: Iterable[Schedule]) -> None:
        history: defaultdict[str, list[Schedule]] = defaultdict(list)
        for version in sorted(versions, key=lambda version: version.first_month):
            earlier = history[version.schedule]
            if earlier and earlier[-1].first_month == version.first_month:
                raise Refusal("version_exists", f"{version.schedule} already has a version from {version.first_month}.")
            if earlier and earlier[-1].kind != version.kind:
                raise Refusal("bad_schedule", f"{version.schedule} is already the name of a {earlier[-1].kind}.")
            earlier.append(version)
        self.history = dict(history)
        self._tariffs: dict[tuple[str, Month, int, str | None], Tariff] = {}

    def with_version(self, version: Schedule) -> "Book":
        return Book([*(known for versions in self.history.values() for known in versions), version])

    def version(self, schedule: str, month: Month) -> Schedule | None:
        """The version in force. A price holds until it is replaced or its schedule ends."""
        started = [version for version in self.history.get(schedule, ()) if version.first_month <= month]
        if not started or (started[-1].last_month or month) < month:
            return None
        return started[-1]

    def in_force(self, month: Month) -> list[Schedule]:
        return [version for schedule in self.history if (version := self.version(schedule, month))]

    def overdue_for_review(self, month: Month) -> list[Schedule]:
        return [
            version
            for version in self.in_force(month)
            if version.review_month <= month and version is self.history[version.schedule][-1]
        ]

    def rate_codes(self, month: Month) -> list[tuple[Rate, RateCode]]:
        rates = [version for version in self.in_force(month) if isinstance(version, Rate)]
        return sorted(((rate, code) for rate in rates for code in rate.codes), key=lambda pair: pair[1].code)

    def rate(self, code: str, month: Month) -> tuple[Rate, RateCode]:
        for rate, rate_code in self.rate_codes(month):
            if rate_code.code == code:
                return rate, rate_code
        ever = {
            rate_code.code: version
            for versions in self.history.values()
            for version in versions
            if isinstance(version, Rate)
            for rate_code in version.codes
        }
        if code not in ever:
            raise Refusal("unknown_rate", f"There is no rate '{code}'. The rates are {', '.join(sorted(ever))}.")
        raise self._unknown_price(month, [ever[code].schedule, *self._unknown_riders(month)])

    def riders(self, month: Month) -> list[Rider]:
        if unknown := self._unknown_riders(month):
            raise self._unknown_price(month, unknown)
        riders = [version for version in self.in_force(month) if isinstance(version, Rider)]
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

    def item(self, schedule: str, code: str, month: Month) -> Item:
        if isinstance(prices := self.version(schedule, month), PriceList) and code in prices.items:
            return prices.items[code]
        raise Refusal("unknown_price", f"No price is known in {month} for '{code}' on the {schedule} schedule.")

    def tariff(self, code: str, month: Month, jurisdiction: str | None = None, prices: Month | None = None) -> Tariff:
        """The billing month sets the season. It sets the prices too, unless those of another month are asked for."""
        prices = prices or month
        key = code, prices, month.month, jurisdiction
        if key not in self._tariffs:
            rate, rate_code = self.rate(code, prices)
            season = rate.season_of(month)
            charges = rate.charges_in(season)
            self._tariffs[key] = Tariff(
                rate=rate,
                rate_code=rate_code,
                season=season,
                charges=charges,
                clock=next((charge.clock for charge in charges if isinstance(charge, TimeOfDay)), None),
                riders=tuple((rider, self._factor(rider, rate_code)) for rider in self.riders(prices)),
                tax=self.tax(jurisdiction, prices) if jurisdiction else None,
                book=self,
                prices_month=prices,
            )
        return self._tariffs[key]

    def _factor(self, rider: Rider, rate_code: RateCode) -> Factor:
        if rate_code.rider_class not in rider.factors:
            raise Refusal("unknown_price", f"The {rider.schedule} rider has no {rate_code.rider_class} price.")
        return rider.factors[rate_code.rider_class]

    def _unknown_riders(self, month: Month) -> list[str]:
        return [
            first.schedule
            for first, *_ in self.history.values()
            if isinstance(first, Rider) and month < first.first_month and not first.introduced
        ]

    def _unknown_price(self, month: Month, schedules: list[str]) -> Refusal:
        firsts = [self.history[schedule][0] for schedule in schedules if schedule in self.history]
        names = ", ".join(f"the {first.schedule} {first.kind} ({first.name})" for first in firsts)
        return Refusal("unknown_price", f"No price is known in {month} for {names or ', '.join(schedules)}.")
