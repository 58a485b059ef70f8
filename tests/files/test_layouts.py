"""Working out a table: one test for each rule. The files are made up, in the shapes of real exports."""

import json
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from accounts.files import UnclearTable
from accounts.usage.readings import kwh

from .samples import HOUR, JULY_1, at, delivered_wh, hourly, ignored, lines, read, readings, refusal


def totals(content):
    return tuple(series.total_wh for series in readings(content).directions)


def span(content):
    delivered = readings(content).delivered
    return delivered.start[0], delivered.end[-1], len(delivered)


def unclear(content):
    with pytest.raises(UnclearTable) as caught:
        read(content)
    return caught.value.message


ONE_DAY = (JULY_1, JULY_1 + 24 * HOUR, 24)


def test_the_shared_tables(shared):
    cases = json.loads((shared / "layouts/cases.json").read_text())
    tables = [case for case in cases if case["file"].endswith(".csv")]
    tables = [case for case in tables if not case["file"].startswith("cmep")]
    assert tables
    for case in tables:
        usage = read((shared / "layouts" / case["file"]).read_bytes())
        found = usage.pick(None).readings
        wanted = case["usage"]
        assert found.intervals == wanted["intervals"], case["file"]
        assert kwh(found.delivered.total_wh) == Decimal(wanted["delivered_kwh"]), case["file"]
        assert kwh(found.received.total_wh) == Decimal(wanted["received_kwh"]), case["file"]
        if "first_start" in wanted:
            assert found.delivered.start[0] == at(wanted["first_start"]), case["file"]
        assert case.get("or_says", "") in " ".join(usage.assumptions), case["file"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Usage date,Interval,Total kWh", "{start:%m/%d/%Y},{start:%-I:%-M %p},1"),
        ("Date,Hour,kWh", "{start:%F},{start.hour},1"),
        ("Date,Hour,kWh", "{start:%F},{number},1"),
        ("Date,HE,kWh", "{start:%F},{number},1"),
        ("Date,Time,kWh", "{start:%F},{number}00,1"),
        ("Date,Time,kWh", "{start:%F},{number}:00,1"),
        ("Date,Time,kWh", "{start:%F},{end:%I:%M %p},1"),
        ("Timestamp,kWh", "{end},1"),
        ("Date,End Time,kWh", "{start:%F},{start:%H}:59,1"),
        ("Date,Time,kWh", "{start:%F},{start:%H:%M}-{end:%H:%M},1"),
        ("Day,Date,Hour,Consumption (kWh)", "{start:%A},{start:%F},{start:%I %p} - {end:%I %p},1"),
        ("Billing Period,Date,Start Time,kWh", "6/15/2025 - 7/14/2025,{start:%F},{start:%H:%M},1"),
        ("Date,Slot,kWh", "{start:%F},{start:%H:%M},1"),
        ("StartUnixMillis,WattHours", "{unix}000,1000"),
        ("Start (Eastern),kWh", "{end},1"),
        ("Start,TZ,kWh", "{end},EDT,1"),
        ("Start,Clock,kWh", "{end},America/New_York,1"),
        ("Time zone:,Eastern\nStart,kWh", "{end},1"),
        ("Address,1 Pacific Avenue\nStart,kWh", "{start},1"),
        ("Read Date and End Time,Read Value,Read Type", "{end},1,Active Import Interval (kWh)"),
    ],
)
def test_ways_to_write_the_hours_of_a_day(header, row):
    assert span(hourly(header, row)) == ONE_DAY


def test_times_taken_as_ends_are_said_to_be():
    [note] = read(hourly("Date,Time,kWh", "{start:%F},{number}:00,1")).assumptions
    assert "as the end of each reading" in note


def test_a_time_that_could_mark_either_end_is_taken_as_the_start_and_said_to_be():
    usage = read(lines("Time,kWh", "2025-07-01 05:00,1", "2025-07-01 06:00,1"))
    assert usage.pick(None).readings.delivered.start[0] == JULY_1 + 5 * HOUR
    assert "does not say" in usage.assumptions[0]


def test_hours_sorted_as_text_do_not_move_midnight():
    header, *rows = hourly("Date,Time,kWh", "{start:%F},{start:%-I:%M %p},1").splitlines()
    assert span(lines(header, *sorted(rows))) == ONE_DAY


@pytest.mark.parametrize(
    ("day", "hours", "length"),
    [
        ("2025-03-09", [1, 2, *range(4, 25)], 23),
        ("2025-03-09", [1, *range(3, 25)], 23),
        ("2025-03-09", range(1, 24), 23),
        ("2025-11-02", [1, 2, *range(2, 25)], 25),
        ("2025-11-02", range(1, 26), 25),
    ],
)
def test_hours_ending_through_a_change_of_the_clock(day, hours, length):
    wh = [10 + (7 * index) % 11 for index in range(length)]
    content = lines("Date,Hour Ending,Wh", *(f"{day},{hour},{each}" for hour, each in zip(hours, wh, strict=True)))
    midnight = at(f"{day}T00:00-0{6 if length == 23 else 5}:00")
    assert span(content) == (midnight, midnight + length * HOUR, length)
    assert delivered_wh(content) == wh


def test_the_zero_that_fills_springs_missing_hour_gives_way():
    content = lines("Date,Hour Ending,Wh", *(f"2025-03-09,{hour},{0 if hour == 3 else 5}" for hour in range(1, 25)))
    assert delivered_wh(content) == [5] * 23
    assert list(ignored(content)) == [4]


def test_use_in_springs_missing_hour_suggests_standard_time():
    content = lines("Start,Wh", *(f"2025-03-09 {hour}:00,5" for hour in range(24)))
    assert "standard time" in read(content).assumptions[0]


def test_a_25th_hour_on_an_ordinary_day_is_refused():
    assert "Row 26 numbers more hours" in unclear(lines("Date,Hour,Wh", *(f"2025-07-01,{n},5" for n in range(1, 26))))


def test_numbered_quarter_hours():
    content = lines("Date,Interval,Wh", *(f"2025-07-01,{n},5" for n in range(1, 97)))
    assert span(content) == (JULY_1, JULY_1 + 24 * HOUR, 96)


@pytest.mark.parametrize("length", ["15", "900", "15min", "00:15", "PT15M"])
def test_a_column_gives_the_length(length):
    assert span(lines("Start,Duration,kWh", f"2025-07-01 00:00,{length},1")) == (JULY_1, JULY_1 + 900, 1)


def test_bills_end_on_their_dates():
    content = lines("Bill Date,kWh", "8/1/2025,900", "7/1/2025,1100")
    assert readings(content).delivered.rows() == [
        (at("2025-06-01T00:00-05:00"), JULY_1, 1_100_000, False),
        (JULY_1, at("2025-08-01T00:00-05:00"), 900_000, False),
    ]


def test_a_bill_with_its_days_its_dial_and_its_multiplier():
    usage = read(
        lines(
            "Read Date,Days,Previous Read,Current Read,Multiplier,Usage (kWh),Read Type",
            "2025-11-15,31,100,120,40,800,Estimated",
        )
    )
    meter = usage.pick(None)
    assert meter.readings.delivered.rows() == [
        (at("2025-10-15T00:00-05:00"), at("2025-11-15T00:00-06:00"), 800_000, True)
    ]
    assert meter.has_multiplier
    assert any("'Multiplier'" in note and "multiplied already" in note for note in usage.left_out)


def test_the_day_of_use_beats_the_day_of_the_read():
    content = lines("Meter read date,Usage date,kWh", "7/2/2025,7/1/2025,5", "7/3/2025,7/2/2025,4", ",Combined total,9")
    assert span(content) == (JULY_1, JULY_1 + 48 * HOUR, 2)


def test_months():
    assert span(lines("Month,kWh", "Jul 2025,900", "Aug 2025,800")) == (JULY_1, at("2025-09-01T00:00-05:00"), 2)


def test_a_row_for_each_day_whose_last_column_is_misnamed_noon():
    times = [f"{datetime.fromisoformat('2025-07-01') + timedelta(hours=n):%-I %p} kWh Usage" for n in range(1, 24)]
    content = lines(
        ",".join(["Reading Date", *times, "12 pm kWh Usage", "Total On-Peak kWh Usage"]),
        "2025-07-01," + "1," * 23 + "2,6",
        "*Note: all values are provisional",
    )
    assert span(content) == ONE_DAY
    assert delivered_wh(content)[-2:] == [1000, 2000]
    assert list(ignored(content)) == [3]
    assert "'Total On-Peak kWh Usage'" in read(content).left_out[0]


def test_each_row_gives_its_shortest_reading():
    content = lines(
        "Start,Usage,Units,Interval,Usage,Units,Interval",
        "2025-07-01 00:00,9,kWh,60min,-,-,-",
        "2025-07-01 01:00,3,kWh,60min,1,kWh,30min",
        "2025-07-01 01:30,-,-,-,2,kWh,30min",
    )
    assert delivered_wh(content) == [9000, 1000, 2000]
    assert span(content) == (JULY_1, JULY_1 + 2 * HOUR, 3)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Delivered to grid (kWh),Received from grid (kWh)", "0.25,1"),
        ("kWh In,kWh Out", "1,0.25"),
        ("Usage (kWh),Sent back (kWh)", "1,0.25"),
        ("Delivered kWh,Received kWh", "1,-0.25"),
        ("Import Main kWh,Export Main kWh", "1,0.25"),
        ("Energy Consumed (Wh),Generation (Wh),Imported (Wh),Exported (Wh)", "1500,750,1000,250"),
        ("Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh", "0.4,0.6,0.25,"),
        ("Peak import kWh,Off-peak import kWh,Total import kWh,Export kWh", "0.4,0.6,1,0.25"),
        ("Import,Export\n,(Wh),(Wh)", "1000,250"),
        ("Site,Import kWh,Export kWh", "Water Tower,1,0.25"),
    ],
)
def test_ways_to_head_both_directions(header, cells):
    assert totals(hourly(f"Start,{header}", "{start}," + cells)) == (24_000, 6_000)


def test_a_direction_in_the_row_beats_one_in_the_heading():
    content = hourly("Start,Register,delivered_kwh", "{start},Delivered,1\n{start},Received,0.25\n{start},Net,0.75")
    assert totals(content) == (24_000, 6_000)
    assert len(ignored(content)) == 24


def test_a_direction_that_first_appears_far_down_is_read():
    content = hourly("Start,Type,kWh", "{start},Usage,1", hours=300) + "2025-07-01 00:00,Export,2\n"
    assert totals(content) == (300_000, 2_000)


def test_the_net_is_read_where_the_directions_are_blank():
    assert totals(hourly("Start,Inflow (kWh),Outflow (kWh),Net (kWh)", "{start},N/A,N/A,1")) == (24_000, 0)


def test_rows_for_price_periods_are_added_up():
    rows = [f"2025-07-0{day},{period}" for day in (1, 2) for period in ("On-Peak,5", "Off-Peak,5")]
    assert delivered_wh(lines("Date,Rate Period,kWh", *rows)) == [10_000, 10_000]


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Peak kWh", "1", "only a part"),
        ("On-peak kWh,Off-peak kWh,Tier 1 kWh", "1,1,2", "same energy twice"),
        ("Energy Produced (Wh),Energy Consumed (Wh)", "1,1", "your side of the meter"),
        ("Received from Acme (kWh)", "1", "'Received from Acme (kWh)'"),
        ("Barn kWh,House kWh", "1,1", "Say which"),
        ("kWh,Direction", "1,Sideways", "not a direction"),
        ("kWh,Time Zone", "1,Narnia", "not a time zone"),
        ("kWh,Multiplier", "1,0", "not a multiplier"),
        ("kWh,AM/PM", "1,AM", "AM and PM apart"),
    ],
)
def test_what_is_unclear_is_refused(header, cells, cause):
    assert cause in unclear(hourly(f"Start,{header}", "{start}," + cells))


def test_rows_told_apart_by_an_unknown_column_are_not_dropped_as_repeats():
    content = hourly("Date,Slot,kWh", "{start:%F},slot {number},1", hours=48)
    assert "same date and time" in unclear(content)


def test_every_column_is_either_read_or_said_to_be_left_out():
    header = "Account,Meter,Start,Usage (kWh),Charger (kWh),Demand (kW),Cost"
    usage = read(hourly(header, "1,A,{start},1,0.5,2,$0.11"))
    assert [name for name in header.split(",") if f"'{name}'" in " ".join(usage.read_as)] == header.split(",")[1:4]
    assert all(f"'{name}'" in " ".join(usage.left_out) for name in ("Account", "Charger (kWh)", "Demand (kW)", "Cost"))
    assert "'Charger (kWh)'" in usage.assumptions[0]


def test_a_multiplier_is_applied_before_rounding():
    meter = read(hourly("Start,kWh,Multiplier", "{start},0.0125,40", hours=2)).pick(None)
    assert meter.readings.delivered.wh.tolist() == [500, 500]
    assert meter.has_multiplier


def test_a_multiplier_in_a_title_is_not_applied_to_use():
    usage = read(hourly("Multiplier,40\nStart,kWh", "{start},1", hours=2))
    assert usage.pick(None).readings.delivered.total_wh == 2000
    assert "'40'" in usage.assumptions[0]


def test_quality_marks_estimates_and_missing_readings_and_owns_up_to_the_rest():
    marks = ["Actual", "estimated using linear interpolation", "Missing", "Q7"]
    usage = read(lines("Start,kWh,Status", *(f"2025-07-01 {n}:00,0,{mark}" for n, mark in enumerate(marks))))
    assert usage.pick(None).readings.delivered.estimated.tolist() == [False, True, False]
    assert [(each.row, each.reason) for each in usage.ignored] == [(4, "The reading is marked as missing.")]
    assert "'Q7'" in usage.assumptions[0]


def test_gas_named_only_above_the_header_is_refused():
    assert "gas usage" in refusal(hourly("Resource,Gas\nUOM,Therms\nStart,Consumption", "{start},1"))


def test_sections_may_order_their_columns_differently():
    content = hourly("Start,Delivered Wh", "{start},1000") + hourly("Received kWh,Start", "0.25,{start}")
    assert totals(content) == (24_000, 6_000)


def test_titles_name_the_meters_of_sections():
    content = "".join(hourly(f"Meter: M{n}\nStart,kWh", "{start}," + str(n)) for n in (1, 2))
    found = {name: meter.readings.delivered.total_wh for name, meter in read(content).meters.items()}
    assert found == {"M1": 24_000, "M2": 48_000}


def test_a_title_alone_opens_a_section():
    content = hourly("Start,kWh", "{start},1") + hourly("Energy Received", "{start},0.25")
    assert totals(content) == (24_000, 6_000)


def test_a_section_of_something_else_is_left_out():
    usage = read(hourly("Start,kWh", "{start},1") + lines("Date,Temperature", "2025-07-20,88"))
    assert usage.pick(None).readings.delivered.total_wh == 24_000
    assert "'Temperature'" in usage.left_out[0]
    assert [each.row for each in usage.ignored] == [26, 27]
