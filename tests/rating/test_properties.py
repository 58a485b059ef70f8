from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.periods import Period, instant, local_time
from accounts.usage.readings import Readings, Series
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.rating.running_cost import costs_between
from billing.tariffs.shipped import shipped_book

BOOK = shipped_book()
TULSA = Facts(jurisdiction="tulsa")
codes = st.sampled_from(["015", "020", "028", "029"])


@st.composite
def usage(draw):
    start = draw(st.dates(date(2025, 7, 1), date(2028, 12, 1)))
    period = Period(start, start + timedelta(days=draw(st.integers(1, 34))))
    seconds = draw(st.sampled_from([900, 1800, 3600]))
    starts = np.arange(*period.instants, seconds)
    wh = np.random.default_rng(draw(st.integers(0, 999))).integers(0, draw(st.integers(1, 4000)), len(starts))
    return period, Series(starts, starts + seconds, wh, np.zeros(len(starts), bool))


@given(usage(), codes)
@settings(max_examples=60)
def test_every_kwh_is_charged_once_and_every_line_multiplies_out(usage, code):
    period, used = usage
    lines = rate_period(BOOK, code, Readings(used), period, TULSA).lines
    assert sum(line.quantity for line in lines if line.code == "energy") * 1000 == sum(used.wh.tolist())
    for line in lines:
        assert line.amount == (line.quantity * line.price).quantize(Decimal("0.01"), ROUND_HALF_UP)


@given(usage())
@settings(max_examples=40)
def test_the_vehicle_rates_hours_match_a_plain_reading_of_its_sheet(usage):
    period, used = usage
    expected = {"0.030451": 0, "0.248475": 0}
    for start, _, wh, _ in used.rows():
        at = local_time(start)
        if at.hour >= 23 or at.hour < 6:
            expected["0.030451"] += wh
        elif 6 <= period.last_day.month <= 10 and at.weekday() < 5 and 14 <= at.hour < 19:
            expected["0.248475"] += wh
    lines = rate_period(BOOK, "029", Readings(used), period, Facts()).lines
    charged = {str(line.price): line.quantity * 1000 for line in lines}
    assert {price: charged.get(price, 0) for price in expected} == expected


@given(usage(), codes)
@settings(max_examples=30)
def test_the_days_on_a_chart_add_up_to_the_bill(usage, code):
    period, used = usage
    rated = rate_period(BOOK, code, Readings(used), period, TULSA)
    costs = costs_between(rated.tariff, Readings(used), period, TULSA, [*map(instant, period), instant(period.end)])
    assert sum(costs) == rated.total
    assert min(costs) > 0
