import pytest

from .samples import HOUR, at, delivered_wh, ignored, lines, readings, refusal

DAY = 24 * 60


def starts(*times):
    return lines("start,kWh", *(f"{time},1" for time in times))


def minutes(content):
    return (readings(content).delivered.seconds // 60).tolist()


def on(day, *spans):
    """Rows whose watt-hours count up from 1."""
    return lines("date,start,end,Wh", *(f"{day},{span.replace('-', ',')},{n}" for n, span in enumerate(spans, 1)))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("00:00 00:05 00:10", [5] * 3),
        ("00:00 00:15 01:00 01:45", [15] * 4),
        ("00:00 00:15 00:30 00:45 01:00 02:00 02:15", [15] * 7),
        ("02:00 01:00 00:00", [60] * 3),
        ("00:00 01:00 02:00 03:00 04:00 04:15 04:30 04:45 05:00", [60] * 4 + [15] * 5),
        ("00:00 00:15 00:30 00:45 01:00 02:00 03:00 04:00 05:00", [15] * 4 + [60] * 5),
    ],
)
def test_lengths_follow_the_step_and_gaps_stay_gaps(times, expected):
    assert minutes(starts(*(f"2025-07-01 {time}" for time in times.split()))) == expected


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("2025-03-08 2025-03-09 2025-03-11", [DAY, DAY - 60, DAY]),
        ("2025-11-01 2025-11-02", [DAY, DAY + 60]),
        ("2024-02-28 2024-02-29 2024-03-01", [DAY] * 3),
        ("2025-05-01 2025-06-01 2025-08-01", [31 * DAY, 30 * DAY, 31 * DAY]),
        ("2025-05-12 2025-06-10 2025-07-14", [29 * DAY, 34 * DAY, 31 * DAY]),
        ("5/1/2025 6/1/2025", [31 * DAY, 30 * DAY]),
    ],
)
def test_days_and_months_follow_the_calendar(days, expected):
    assert minutes(starts(*days.split())) == expected


@pytest.mark.parametrize("ends", [("2025-06-30", "2025-07-31"), ("2025-07-01", "2025-08-01")])
def test_an_end_date_is_included_unless_the_next_reading_starts_on_it(ends):
    content = lines("START DATE,END DATE,USAGE (kWh)", f"2025-06-01,{ends[0]},900", f"2025-07-01,{ends[1]},950")
    assert minutes(content) == [30 * DAY, 31 * DAY]


@pytest.mark.parametrize("end", ["23:59", "23:59:59", "00:00", "24:00"])
def test_the_end_of_a_day(end):
    assert minutes(on("2025-07-01", f"23:45-{end}")) == [15]
    assert minutes(on("2025-11-02", f"00:00-{end}")) == [DAY + 60]


@pytest.mark.parametrize(
    "spans",
    [
        "00:00-00:59 01:00-01:59 01:00-01:59 02:00-02:59",
        "00:00-01:00 01:00-01:00 01:00-02:00 02:00-03:00",
        "00:00-01:00 01:00-02:00 02:00-02:00 02:00-03:00",
        "00:00-01:00 01:00-01:30 01:30-01:00 01:00-01:30 01:30-02:00 02:00-03:00",
        "00:00-01:00 01:00-01:30 01:30-02:00 02:00-01:30 01:30-02:00 02:00-03:00",
    ],
)
def test_a_repeated_time_in_autumn_is_the_second_pass(spans):
    delivered = readings(on("2025-11-02", *spans.split())).delivered
    assert delivered.wh.tolist() == list(range(1, len(spans.split()) + 1))
    assert delivered.gaps(at("2025-11-02T00:00-05:00"), at("2025-11-02T03:00-06:00")) == []
    assert delivered.seconds.sum() == 4 * HOUR


def test_the_repeated_hour_newest_first_sorted_by_a_spreadsheet_or_with_a_gap():
    assert delivered_wh(on("2025-11-02", "02:00-02:59", "01:00-01:59", "01:00-01:59", "00:00-00:59")) == [4, 3, 2, 1]
    assert delivered_wh(on("2025-11-02", "01:00-01:29", "01:00-01:29", "01:30-01:59", "01:30-01:59")) == [1, 3, 2, 4]
    assert delivered_wh(on("2025-11-02", "00:30-00:59", "01:30-01:59", "01:00-01:29", "01:30-01:59")) == [1, 2, 3, 4]


def test_the_repeated_hour_with_starts_alone():
    assert minutes(starts(*(f"2025-11-02 0{hour}:00" for hour in (0, 1, 1, 2)))) == [60] * 4


@pytest.mark.parametrize("spans", ["01:00-01:59 02:00-02:59", "01:00-03:00 03:00-04:00", "01:00-02:00 03:00-04:00"])
def test_spring(spans):
    one = at("2025-03-09T01:00-06:00")
    expected = [(one, one + HOUR, 1, False), (one + HOUR, one + 2 * HOUR, 2, False)]
    assert readings(on("2025-03-09", *spans.split())).delivered.rows() == expected


def test_the_skipped_hour_gives_way_to_the_real_one():
    content = on("2025-03-09", "01:00-01:59", "02:00-02:59", "03:00-03:59")
    assert delivered_wh(content) == [1, 3]
    assert "clock skips" in ignored(content)[3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (starts("2025-07-01 00:00"), "Add a column named end"),
        (starts("2025-07-01", "2025-07-08"), "Add a column named end"),
        (starts("00:00", "01:00"), "Row 2 has a time but no date"),
        (starts("0025-07-01", "0025-07-02"), "years 1990 to 2099"),
        (starts("1/3/2025 22:00", "1/3/2025 23:00", "2/3/2025 0:00"), "month or the day first"),
        (starts("1/13/2025", "14/1/2025"), "Row 3, column 'start': '14/1/2025' is not a day"),
        (on("2025-07-01", "00:00-00:02"), "2 minutes long"),
        ("start,end,kWh\n2025-01-01,2025-12-31,1", "70 days"),
        ("start,end,kWh\n2025-07-01 02:00,2025-07-01 01:00,1", "does not end after it starts"),
    ],
)
def test_refusal_names_the_cause(content, cause):
    assert cause in refusal(content)
