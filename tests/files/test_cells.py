from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.files import DateStyle, NumberStyle

JULY_31 = date(2025, 7, 31)


def thousandths(texts, separator=","):
    style = NumberStyle.of(texts, separator)
    return [style.scaled(text, 3) for text in texts]


@pytest.mark.parametrize(
    ("texts", "separator", "expected"),
    [
        ([".145", "2.", "+3", "1e-03", "'4"], ",", [145, 2000, 3000, 1, 4000]),
        (["0.0005", "-0.0005", "0.00049", "1.0005"], ",", [1, -1, 0, 1001]),
        (["−1.5", "(2.5)"], ",", [-1500, -2500]),
        (["6.620", "11.489"], ",", [6620, 11489]),
        (["6,620", "11,489"], ";", [6620, 11489]),
        (["6,620", "0,5"], ",", [6620, 500]),
        (["1,234", "987"], ",", [1_234_000, 987_000]),
        (["1,234", "1,234.5"], ",", [1_234_000, 1_234_500]),
        (["1.234,5", "1\u202f234,5"], ";", [1_234_500, 1_234_500]),
    ],
)
def test_numbers(texts, separator, expected):
    assert thousandths(texts, separator) == expected


@pytest.mark.parametrize(
    ("texts", "separator"),
    [(["1,234"], ","), (["0.422", "1,234"], ","), (["1,234", "987"], ";")],
)
def test_a_mark_that_could_mean_two_things_is_refused(texts, separator):
    with pytest.raises(ValueError, match="decimal mark or a thousands separator"):
        thousandths(texts, separator)


@pytest.mark.parametrize("text", ["", ".", "inf", "1_000", "1.2.3", "12,34", "1e999", "9" * 5000])
def test_not_numbers(text):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        NumberStyle().scaled(text, 3)


@settings(derandomize=True, deadline=None)
@given(st.decimals(-(10**6), 10**6, places=5))
def test_rounding_agrees_with_decimal(number):
    assert NumberStyle().scaled(str(number), 3) == (number * 1000).quantize(Decimal(1), ROUND_HALF_UP)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-07-31", "2025/7/31", "20250731", "7/31/2025", "07-31-25", "31/07/2025", "31.07.2025"),
        *("Jul 31, 2025", "Thursday, July 31st, 2025", "31-JUL-25", "31 July 2025"),
    ],
)
def test_dates(text):
    assert DateStyle.of([text]).stamp(text) == (JULY_31, None, None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:15", (None, 900, None)),
        ("12:15 AM", (None, 900, None)),
        ("12:00\u202fp.m.", (None, 43_200, None)),
        ("1 PM", (None, 46_800, None)),
        ("24:00", (None, 86_400, None)),
        ("7/31/25 1:00:30 PM", (JULY_31, 46_830, None)),
        ("2025-07-31T01:00:00.000Z", (JULY_31, 3600, 0)),
        ("2025-07-31 01:00 -0500", (JULY_31, 3600, -18_000)),
        ("2025-07-31T01:00+05:30", (JULY_31, 3600, 19_800)),
        ("Jul 31, 2025, 1:00 AM CST", (JULY_31, 3600, -21_600)),
    ],
)
def test_times(text, expected):
    assert DateStyle().stamp(text) == expected


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("2025-02-29", "not a day in the calendar"),
        ("24:15", "no time of day"),
        ("13:00 AM", "no time of day"),
        ("45869.5", "format the column"),
        ("soon", "not a date or time"),
    ],
)
def test_not_dates(text, problem):
    with pytest.raises(ValueError, match=problem):
        DateStyle().stamp(text)


def test_the_month_is_first_unless_another_date_shows_otherwise():
    assert DateStyle.of(["03/04/2025"]).stamp("03/04/2025").day == date(2025, 3, 4)
    assert DateStyle.of(["03/04/2025", "13/04/2025"]).stamp("03/04/2025").day == date(2025, 4, 3)


def test_dotted_dates_must_show_their_order():
    with pytest.raises(ValueError, match="month or the day first"):
        DateStyle.of(["03.04.2025"]).stamp("03.04.2025")
