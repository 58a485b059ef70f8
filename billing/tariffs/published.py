"""Today's rates as the public sees them."""

import calendar
from dataclasses import dataclass

from accounts.periods import Month
from billing.rating.book import Book
from billing.rating.charges import TimeOfDay
from billing.rating.conditions import CONDITIONS
from billing.rating.schedules import Rate, RateCode, Rider, Season
from billing.tariffs.price_list import ListedPrice, listed_prices


@dataclass(frozen=True)
class PublishedRate:
    rate: Rate
    rate_code: RateCode

    @property
    def prices(self) -> list[ListedPrice]:
        seasons = {season.name: season_label(season) for season in self.rate.seasons}
        return [price._replace(season=seasons.get(price.season, "All year")) for price in listed_prices(self.rate)]

    @property
    def terms(self) -> list[str]:
        rate = self.rate
        terms = [CONDITIONS[name].stated for name in self.rate_code.requires]
        if self.rate_code.per_home:
            terms.append("The base charge and the size of each block are per home.")
        for charge in rate.charges:
            if isinstance(charge, TimeOfDay) and charge.holidays:
                *most, last = charge.holidays
                terms.append(f"{', '.join(most)}{' and ' * bool(most)}{last} have no on-peak hours.")
        if limit := rate.usage_limit:
            terms.append(
                f"It ends if you use more than {limit.total_kwh:,} kWh in one {limit.season}, "
                f"or average more than {limit.daily_average_kwh} kWh a day."
            )
        if rate.closed_since:
            terms.append("It is closed to new customers, and leaving it is for good.")
        if rate.stay_months:
            terms.append(f"If you choose it, you stay on it for {rate.stay_months} months.")
        return terms


def season_label(season: Season) -> str:
    first, last = (calendar.month_name[season.months[index]] for index in (0, -1))
    return f"{season.name.capitalize()}: {first} to {last} bills"


def published_rates(book: Book, month: Month) -> list[PublishedRate]:
    rates = [PublishedRate(*pair) for pair in book.rate_codes(month)]
    return sorted(rates, key=lambda published: bool(published.rate.closed_since))


def published_riders(book: Book, month: Month) -> list[tuple[Rider, list[ListedPrice]]]:
    return [(rider, listed_prices(rider)) for rider in book.riders(month)]
