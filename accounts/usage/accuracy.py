"""Meter tests, and allowing for a meter that failed one. What the meter measured stays on file as it was."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from django.db import models

from accounts.customers.models import FAR_FUTURE, Meter
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.periods import Period, instant
from accounts.usage.readings import Ints, Readings, Series

# Sheet 2-10.
TOLERANCE_PERCENT = Decimal("0.5")
# A meter that misses this much has all but stopped. Its readings say too little to be scaled up.
STOPPED_PERCENT = Decimal(-90)
# A result is given in hundredths of a percent.
_WHOLE = 10_000


class MeterTest(models.Model):
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="tests")
    tested_date = models.DateField()
    error_percent = models.DecimalField(
        "percent off", max_digits=6, decimal_places=2, help_text="Above zero is fast, and below zero is slow."
    )
    start_date = models.DateField(
        "holds from", help_text="The result holds from this day until the meter's next test takes over."
    )
    recorded_date = models.DateField()
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    withdrawn_date = models.DateField(null=True, help_text="A result that was entered wrongly has no effect.")

    def __str__(self) -> str:
        return f"Meter test {self.pk}"

    @property
    def has_failed(self) -> bool:
        return abs(self.error_percent) > TOLERANCE_PERCENT

    @property
    def corrects_readings(self) -> bool:
        return self.has_failed and self.error_percent > STOPPED_PERCENT


class Inaccuracy(NamedTuple):
    """A failed test, and the days whose readings it corrects."""

    test: MeterTest
    days: Period


def inaccuracies_of(meters: Collection[Meter]) -> dict[int, list[Inaccuracy]]:
    """Give them by meter id. There is no query unless one of the meters has failed a test."""
    suspect = {meter.pk: meter for meter in meters if meter.has_failed_a_test}
    if not suspect:
        return {}
    tests_by_meter = defaultdict(list)
    for test in MeterTest.objects.filter(Among("meter", suspect), withdrawn_date=None).order_by("tested_date", "pk"):
        test.meter = suspect[test.meter_id]
        tests_by_meter[test.meter_id].append(test)

    found = defaultdict(list)
    for meter_id, tests in tests_by_meter.items():
        for test, following in zip_longest(tests, tests[1:]):
            end = following.start_date if following else FAR_FUTURE
            days = test.meter.in_place.overlap(Period(test.start_date, end))
            if days and test.corrects_readings:
                found[meter_id].append(Inaccuracy(test, days))
    return dict(found)


def as_truly_used(measured: Readings, inaccuracies: Sequence[Inaccuracy]) -> Readings:
    """A meter that is 12% fast shows 112 kWh for each 100 that pass it, in either direction."""
    if not inaccuracies:
        return measured
    return Readings(_corrected(measured.delivered, inaccuracies), _corrected(measured.received, inaccuracies))


def _corrected(measured: Series, inaccuracies: Sequence[Inaccuracy]) -> Series:
    if not len(measured):
        return measured
    wh = measured.wh.copy()
    for test, days in inaccuracies:
        opens, closes = days.instants
        # A dial read may begin before the error did, or end after it.
        seconds_in_error = measured.end.clip(opens, closes) - measured.start.clip(opens, closes)
        in_error = measured.wh * seconds_in_error // measured.seconds
        registered = _WHOLE + int(test.error_percent * 100)
        wh += _scaled_day_by_day(in_error, measured.start, registered) - in_error
    return replace(measured, wh=wh)


def _scaled_day_by_day(wh: Ints, starts: Ints, registered: int) -> Ints:
    """Round each day's running total, so that rounding neither adds up nor depends on which days were loaded."""
    midnights = [instant(day) for day in Period.touched_by(int(starts[0]), int(starts[-1]) + 1)]
    day_numbers = np.searchsorted(midnights, starts, side="right")
    first_of_its_day = day_numbers.searchsorted(day_numbers)
    before = wh.cumsum() - wh
    before_that_day = before - before[first_of_its_day]

    def true_wh(running_wh: Ints) -> Ints:
        return (running_wh * _WHOLE + registered // 2) // registered

    return true_wh(before_that_day + wh) - true_wh(before_that_day)
