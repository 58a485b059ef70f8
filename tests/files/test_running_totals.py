"""A register's running totals are noticed, and use that happens to rise is not taken for them."""

from datetime import date, timedelta

import pytest

from accounts.files import UnclearTable
from accounts.usage.formats import UsageMapping

from .samples import HOUR, JULY_1, lines, read, refusal


def table(heading, values, days_apart=1, above=""):
    days = (date(2025, 7, 1) + timedelta(days=days_apart * n) for n in range(len(values)))
    return above + lines(f"Date,{heading}", *(f"{day},{value}" for day, value in zip(days, values, strict=True)))


def used_kwh(usage):
    return (usage.pick(None).readings.delivered.wh // 1000).tolist()


def test_each_read_closes_a_reading():
    meter = read(table("Register kWh,Quality", ["41200,A", "41230,A", "41250,E", "41290,A"])).pick(None)
    day = 24 * HOUR
    assert meter.readings.delivered.rows() == [
        (JULY_1, JULY_1 + day, 30_000, False),
        (JULY_1 + day, JULY_1 + 2 * day, 20_000, True),
        (JULY_1 + 2 * day, JULY_1 + 3 * day, 40_000, True),
    ]
    assert meter.delivered_rows.tolist() == [3, 4, 5]
    assert meter.is_from_register


def test_unmarked_totals_are_noticed_and_said_to_be():
    usage = read(table("kWh", range(41200, 41560, 30)))
    assert used_kwh(usage) == [30] * 11
    assert "register" in usage.assumptions[0]


def test_two_meter_readings_a_month_apart():
    assert used_kwh(read(table("Meter Reading (kWh)", [41200, 42100], days_apart=31))) == [900]


def test_readings_that_go_up_and_down_are_use():
    assert used_kwh(read(table("Reading (kWh)", [30, 20, 35, 25, 40, 15]))) == [30, 20, 35, 25, 40, 15]


def test_use_that_rises_steadily_is_use_and_the_doubt_is_said():
    usage = read(table("kWh", range(900, 1500, 100), days_apart=30))
    assert used_kwh(usage) == [900, 1000, 1100, 1200, 1300, 1400]
    assert any("We took them as use" in note for note in usage.assumptions)


@pytest.mark.parametrize("values", [range(41200, 46600, 900), range(0, 900, 30)])
def test_what_could_be_either_is_refused_until_someone_says(values):
    content = table("kWh", values)
    with pytest.raises(UnclearTable, match="register"):
        read(content)
    assert used_kwh(read(content, mapping=UsageMapping(values="use"))) == list(values)
    assert set(used_kwh(read(content, mapping=UsageMapping(values="totals")))) == {values.step}


def test_a_rollover():
    usage = read(table("Register kWh", [99950, 99980, 10, 40]))
    assert used_kwh(usage) == [30, 30, 30]
    assert "rolled over" in usage.assumptions[0]


@pytest.mark.parametrize(
    ("values", "used", "row", "cause"),
    [
        ([41200, 41230, 5, 35], [30, 30], 4, "reset"),
        ([95000, 95030, 5, 35], [30, 30], 4, "reset"),
        ([41200, 41230, 0, 41290, 41320], [30, 60, 30], 4, "out of line"),
        ([41200, 41230, 412600, 41290, 41320], [30, 60, 30], 4, "out of line"),
        ([41200, 41230, 41260, 412900], [30, 30], 5, "jumped"),
        ([0, 41230, 41260, 41290], [30, 30], 3, "jumped"),
    ],
)
def test_a_reset_or_a_bad_read_is_reported_and_never_becomes_use(values, used, row, cause):
    usage = read(table("Register kWh", values))
    assert used_kwh(usage) == used
    assert [(each.row, cause in each.reason) for each in usage.ignored] == [(row, True)]


def test_the_multiplier_goes_on_the_difference():
    for content in (
        table("Register kWh,Multiplier", ["9990,40", "9995,40", "1,40"]),
        table("Register kWh", [9990, 9995, 1], above="Multiplier: 40\n"),
    ):
        usage = read(content)
        assert used_kwh(usage) == [200, 240]
        assert usage.pick(None).has_multiplier


def test_a_net_register_may_run_backward():
    found = read(table("Cumulative net kWh", [500, 530, 520])).pick(None).readings
    assert [series.wh.tolist() for series in found.directions] == [[30_000, 0], [0, 10_000]]


def test_register_rows_beside_rows_of_use_are_left_out():
    usage = read(table("Type,kWh", ["Interval,30", "Interval,20"]) + "2025-07-03,Register,41250\n")
    assert used_kwh(usage) == [30, 20]
    assert [each.row for each in usage.ignored] == [4]


def test_two_reads_for_one_time_must_agree():
    content = table("Register kWh", [41200, 41230])
    assert [each.row for each in read(content + "2025-07-02,41230\n").ignored] == [4]
    assert "Row 4: it gives another register read" in refusal(content + "2025-07-02,41231\n")


def test_one_meter_of_totals_among_meters_of_use_is_named():
    rows = [f"A,2025-07-{day:02},{20 + day % 3}\nB,2025-07-{day:02},{41200 + 30 * day}" for day in range(1, 15)]
    [note] = read(lines("Meter,Date,kWh", *rows)).assumptions
    assert "meter 'B'" in note
