"""Today's rates as the public sees them."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from accounts.periods import Month, hour_name
from accounts.sentences import Quantity, Unit, say
from billing.rating.book import Book
from billing.rating.charges import TimeOfDay
from billing.rating.conditions import CONDITIONS
from billing.rating.demand import PeakHours
from billing.rating.rates import Rate, RateCode, Season, Threshold, UsageLimit
from billing.rating.schedules import PriceList, Rider
from billing.tariffs.price_list import ListedPrice, listed_prices

GROUPS = {
    "homes": "Homes",
    "business": "Business",
    "industry": "Industry",
    "vehicles": "Vehicle charging",
    "public": "Schools and towns",
    "lighting": "Lighting",
    "other": "Generation, contracts and fees",
}


@dataclass(frozen=True)
class PublishedRate:
    rate: Rate
    rate_code: RateCode

    @property
    def anchor(self) -> str:
        """Where it is on the public page."""
        return f"?group={self.rate.group}#rate-{self.rate_code.code}"

    @property
    def prices(self) -> list[ListedPrice]:
        seasons = {season.name: season_label(season) for season in self.rate.seasons} | {"": "All year"}
        own = (each for each in listed_prices(self.rate) if not each.codes or self.rate_code.code in each.codes)
        return [price._replace(season=seasons.get(price.season, price.season)) for price in own]

    @property
    def terms(self) -> list[str]:
        rate, rate_code = self.rate, self.rate_code
        timed = [*(charge for charge in rate.charges if isinstance(charge, TimeOfDay)), rate.on_peak]
        terms = [
            *(CONDITIONS[name].stated for name in rate_code.requires),
            rate_code.per_home and "The base charge and the size of each block are per home.",
            rate_code.net_billing and "It takes a generator and a purchase agreement.",
            rate_code.by_arrangement and "Call us to arrange it.",
            rate.on_peak and _peak_hours(rate.on_peak),
            *(f"{_and(each.holidays)} have no on-peak hours." for each in timed if each and each.holidays),
            not rate_code.unmetered and _usage_limit(rate.usage_limit),
            rate.closed_since and "It is closed to new customers, and leaving it is for good.",
            rate.stay_months
            and say(_("If you choose it, you stay on it for %(stay_months)s months."), stay_months=rate.stay_months),
            rate.months_before_return
            and say(_("If you leave it, you cannot return for %(months)s months."), months=rate.months_before_return),
        ]
        return [term for term in terms if term and isinstance(term, str)]


def _and(names: Sequence[str]) -> str:
    *most, last = names
    return f"{', '.join(most)}{' and ' * bool(most)}{last}"


def _peak_hours(peak: PeakHours) -> str:
    if not peak.hours:
        return ""
    hours = " to ".join(map(hour_name, peak.hours))
    months = _and([calendar.month_name[month] for month in peak.calendar_months]) if peak.calendar_months else None
    when = f" in {months or peak.season}" if months or peak.season else ""
    return f"Demand is on-peak from {hours}, {'on weekdays' if peak.weekdays_only else 'every day'}{when}."


def _usage_limit(limit: UsageLimit | Threshold | None) -> str:
    if not limit:
        return ""
    if isinstance(limit, Threshold) and limit.stay == "above":
        told = _("You must average more than %(kwh_a_day)s kWh a day in %(season)s.")
    elif isinstance(limit, Threshold):
        told = _(
            "It ends if you use more than %(kwh)s kWh in one %(season)s, and average more than %(kwh_a_day)s kWh a day."
        )
    else:
        told = _(
            "It ends if you use more than %(kwh)s kWh in one %(season)s, or average more than %(kwh_a_day)s kWh a day."
        )
    return say(
        told,
        season=limit.season,
        kwh=Quantity(limit.total_kwh, Unit.KWH, f"{limit.total_kwh:,}"),
        kwh_a_day=Quantity(limit.daily_average_kwh, Unit.KWH, str(limit.daily_average_kwh)),
    )


def season_label(season: Season) -> str:
    first, last = (calendar.month_name[season.months[index]] for index in (0, -1))
    return f"{season.name.capitalize()}: {first} to {last} bills"


def published_rates(book: Book, month: Month, utility: str = "PSO") -> list[PublishedRate]:
    rates = [PublishedRate(*pair) for pair in book.rate_codes(month, utility)]
    return sorted(rates, key=lambda published: bool(published.rate.closed_since))


def published_riders(book: Book, month: Month) -> list[tuple[Rider, list[ListedPrice]]]:
    return [(rider, listed_prices(rider)) for rider in book.riders(month)]


def published_lists(book: Book, month: Month) -> list[tuple[PriceList, list[ListedPrice]]]:
    lists = (each for each in book.in_force(month) if isinstance(each, PriceList) and each.utility == "PSO")
    return [(each, listed_prices(each)) for each in sorted(lists, key=lambda each: each.sheet.zfill(5))]
