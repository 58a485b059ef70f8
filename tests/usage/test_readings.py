from datetime import date, timedelta
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.periods import DAY, Period, instant
from accounts.usage.estimation import filled, missing_share
from accounts.usage.packing import pack, unpack
from accounts.usage.readings import Series
from tests.make import day, days, refused, series

NOVEMBER = days("2026-11-01", "2026-12-01")


@st.composite
def a_days_readings(draw, on):
    seconds = draw(st.sampled_from([300, 900, 3600]))
    rows = series(Period(on, on + DAY), draw(st.sampled_from([0, 7, 2**32 - 1])), seconds).rows()
    dropped, guessed = (draw(st.sets(st.integers(0, len(rows) - 1), max_size=3)) for _ in range(2))
    return Series.of((*row[:3], index in guessed) for index, row in enumerate(rows) if index not in dropped)


@given(st.data(), st.sampled_from([date(2026, 3, 7), date(2026, 10, 31), date(2028, 2, 28)]))
@settings(max_examples=60)
def test_packed_days_unpack_unchanged(data, first):
    parts = {on: data.draw(a_days_readings(on)) for on in Period(first, first + timedelta(days=3))}
    assert unpack([(on, pack(part, on)) for on, part in parts.items()]) == Series.join(list(parts.values()))


def test_the_stored_layout_never_changes():
    on, opens = day("2026-01-05"), instant(day("2026-01-05"))
    halves = Series.of([(opens, opens + 43200, 1, False), (opens + 43200, opens + 86400, 258, False)])
    assert pack(halves, on).hex() == "0000" + "0200" + "01000000" + "02010000"
    stray = Series.of([(opens + 900, opens + 1800, 5, True)])
    assert pack(stray, on).hex() == "0600" + "0100" + "05000000" + "84030000" + "08070000" + "80"


@given(st.integers(0, 10**9), st.sets(st.integers(1, 29), max_size=5))
def test_the_shares_of_a_long_reading_add_up_to_it(wh, cuts):
    reading = Series.of([(*NOVEMBER.instants, wh, False)])
    edges = [instant(NOVEMBER.start + timedelta(days=cut)) for cut in (0, *sorted(cuts), 30)]
    shares = [reading.between(*span) for span in pairwise(edges)]
    assert sum(share.total_wh for share in shares) == wh
    assert all(share.estimated[0] == bool(cuts) for share in shares)


def test_an_interval_belongs_where_it_starts():
    midnight = instant(day("2026-02-01"))
    crossing = Series.of([(midnight - 1800, midnight + 1800, 100, False)])
    assert crossing.between(midnight - 86400, midnight).total_wh == 100
    assert crossing.between(midnight, midnight + 86400).total_wh == 0


def without(used, start, end):
    return used[(used.start < start) | (used.start >= end)]


def test_a_gap_is_filled_from_the_same_hours_on_days_of_its_kind():
    def habit(at):
        return (5000 if at.weekday() >= 5 else 100) + at.hour

    for gap in ("2026-11-14", "2026-11-17"):  # a Saturday and a Tuesday
        used = without(series(NOVEMBER, habit), instant(day(gap), 9), instant(day(gap), 12))
        result = filled(used, NOVEMBER)
        assert result.wh.tolist() == series(NOVEMBER, habit).wh.tolist()
        assert result.estimated.sum() == 3


def test_the_four_nearest_similar_days_are_averaged():
    used = series(NOVEMBER, lambda at: at.day**2)
    used = without(used, instant(day("2026-11-18"), 10), instant(day("2026-11-18"), 11))
    assert filled(used, NOVEMBER).estimated_wh == 327  # (16² + 17² + 19² + 20²) / 4 = 326.5


def test_a_wholly_missing_month_draws_on_earlier_ones():
    october = series(days("2026-10-01", "2026-11-01"))
    assert missing_share(october, NOVEMBER) == 1
    assert filled(october, NOVEMBER).total_wh == 721_000  # November has a 25-hour day


def test_with_nothing_to_go_on_there_is_no_estimate():
    with refused("no_readings", "no earlier ones"):
        filled(series(days("2026-12-01", "2026-12-10")), NOVEMBER)
