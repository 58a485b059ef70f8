"""What a new version would do to sample bills."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from accounts.periods import Month, Period
from accounts.usage.readings import Readings, Series
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.rating.schedules import Schedule, Tax

SAMPLE_KWH = {"residential": (400, 1100, 2200)}


class SampleBill(NamedTuple):
    rate: str
    kwh: int
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def sample_bills(before: Book, after: Book, version: Schedule, today: Month) -> list[SampleBill]:
    """A month of even use on each rate that the version prices. Taxes count only when they are what changes."""
    month = max(version.first_month, today)
    period = Period(month.day(1), month.plus(1).day(1))
    facts = Facts(jurisdiction=version.schedule if isinstance(version, Tax) else None)
    facts_before = facts if before.version(version.schedule, month) else Facts()
    samples = []
    for _, rate_code in before.rate_codes(month):
        for kwh in SAMPLE_KWH[rate_code.rider_class]:
            readings = even_use(period, kwh * 1000)
            new = rate_period(after, rate_code.code, readings, period, facts)
            if version in new.tariff.versions:
                old = rate_period(before, rate_code.code, readings, period, facts_before)
                samples.append(SampleBill(f"{rate_code.name} ({rate_code.code})", kwh, old.total, new.total))
    return samples


def even_use(period: Period, wh: int) -> Readings:
    opens, closes = period.instants
    edges = np.arange(opens, closes + 1, 1800)
    used = np.diff(Series.of([(opens, closes, wh, False)]).running_wh(edges))
    return Readings(Series(edges[:-1], edges[1:], used, np.zeros(len(used), np.bool_)))
