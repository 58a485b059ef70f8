"""Readings that know their step take shortcuts. Each must give what the long way gives."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.periods import DAY, Period, instant
from accounts.refusals import Refusal
from accounts.usage.estimation import filled
from accounts.usage.packing import pack, unpack
from accounts.usage.readings import Readings, Series
from billing.quotes.quoting import usable_periods
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.tariffs.shipped import shipped_book

# Both changes of the clock, and a summer month with a holiday.
PERIODS = st.sampled_from([date(2026, 3, 1), date(2026, 10, 15), date(2026, 6, 20)]).map(
    lambda start: Period(start, start + 30 * DAY)
)


@st.composite
def twins(draw):
    """A period, and the same readings around it with and without their step. They may miss either end of it."""
    period, step = draw(PERIODS), draw(st.sampled_from([300, 900, 1800, 3600, 7200]))
    opens = period.instants[0] + draw(st.sampled_from([0, 0, 0, -10 * 86400, 86400, -450, 1800]))
    count = (period.instants[1] - opens) // step + draw(st.sampled_from([0, 0, 50, -1, -200]))
    regular = Series.regular(opens, step, np.random.default_rng(draw(st.integers(0, 99))).integers(0, 9000, count))
    return period, regular, replace(regular, step=0)


@given(twins(), st.lists(st.integers(-40 * 96, 40 * 96), min_size=2, max_size=6), st.sampled_from([900, 901]))
@settings(max_examples=80)
def test_the_step_changes_no_cut_or_sum(found, offsets, unit):
    period, regular, plain = found
    instants = period.instants[0] + unit * np.array(sorted(offsets))
    span = int(instants[0]), int(instants[-1])
    assert regular.between(*span) == plain.between(*span)
    assert regular.between(*span).gaps(*period.instants) == plain.between(*span).gaps(*period.instants)
    assert regular.gaps(*span) == plain.gaps(*span)
    assert regular.between(*span).longest_seconds == plain.between(*span).longest_seconds
    assert regular.running_wh(instants).tolist() == plain.running_wh(instants).tolist()
    assert regular.running_seconds(instants).tolist() == plain.running_seconds(instants).tolist()
    assert filled(regular, period) == filled(plain, period)
    assert usable_periods(Readings(regular), [period]) == usable_periods(Readings(plain), [period])


@given(twins(), st.sampled_from(["015", "028", "029", "252", "257", "248", "237"]))
@settings(max_examples=80)
def test_the_step_changes_no_bill(found, code):
    period, regular, plain = found

    def outcome(used):
        try:
            rated = rate_period(shipped_book(), code, Readings(used), period, Facts(jurisdiction="TULSA"))
        except Refusal as refusal:
            return refusal.code
        return rated.used, rated.lines

    assert outcome(regular) == outcome(plain)


def test_a_long_interval_across_midnight_leaves_an_hour_to_fill():
    august = Period(date(2026, 8, 1), date(2026, 9, 1))
    used = Series.regular(instant(date(2026, 7, 1), 1), 7200, np.full(12 * 66, 2000))
    # 372 intervals of 2 kWh start in August, and the first hour of the month is in none of them.
    assert usable_periods(Readings(used), [august]).readings.delivered.total_wh == 372 * 2000 + 1000


def test_only_unbroken_readings_of_one_length_have_a_step():
    def read(day, step=900):
        return Series.regular(instant(day), step, np.ones((instant(day + DAY) - instant(day)) // step, np.int64))

    first, second, third = (date(2026, 3, 7) + timedelta(days=ahead) for ahead in range(3))
    cases = [
        ({first: read(first), second: read(second), third: read(third)}, 900),
        ({first: read(first), third: read(third)}, 0),
        ({first: read(first), second: read(second, 3600)}, 0),
        ({first: read(first), second: read(second)[1:]}, 0),
    ]
    for days, step in cases:
        assert unpack([(day, pack(part, day)) for day, part in days.items()]).step == step
        assert Series.join(list(days.values())).step == step
