"""What a new version would do to sample bills."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from accounts.periods import Month, Period
from accounts.refusals import Refusal
from accounts.usage.readings import Readings, Series
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.pricing import Rated, rate_period
from billing.rating.schedules import Schedule, Tax

HOME_KWH = (400, 1100, 2200)
BUSINESS_KWH = (10_000,)


class SampleBill(NamedTuple):
    rate: str
    kwh: int
    # None if the rate is new, or had no price.
    before: Decimal | None
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - (self.after if self.before is None else self.before)


def sample_bills(before: Book, after: Book, version: Schedule, today: Month) -> list[SampleBill]:
    """A month of even use on each rate that the version prices. Taxes count only when they are what changes."""
    month = max(version.first_month, today)
    period = Period(month.day(1), month.plus(1).day(1))
    jurisdiction = version.schedule if isinstance(version, Tax) else None
    samples = []
    for rate, rate_code in after.rate_codes(month, version.utility):
        for kwh in HOME_KWH if rate.group == "homes" else BUSINESS_KWH:
            fixtures = dict.fromkeys(rate.fixtures if rate_code.by_fixture else (), 1)
            facts = Facts(unmetered_kwh=Decimal(kwh), standby_kw=100, generator_kw=Decimal(100), fixtures=fixtures)
            old, new = (
                _priced(book, rate_code.code, period, kwh, facts.but(jurisdiction=jurisdiction) if has_it else facts)
                for book, has_it in ((before, before.version(version.schedule, month)), (after, True))
            )
            if new and version in new.tariff.versions:
                name = f"{rate_code.name} ({rate_code.code})"
                samples.append(SampleBill(name, new.used_wh // 1000, old.total if old else None, new.total))
    return samples


def _priced(book: Book, code: str, period: Period, kwh: int, facts: Facts) -> Rated | None:
    try:
        return rate_period(book, code, even_use(period, kwh * 1000), period, facts)
    except Refusal:
        return None


def even_use(period: Period, wh: int) -> Readings:
    opens, closes = period.instants
    edges = np.arange(opens, closes + 1, 1800)
    used = np.diff(Series.of([(opens, closes, wh, False)]).running_wh(edges))
    return Readings(Series(edges[:-1], edges[1:], used, np.zeros(len(used), np.bool_)))
