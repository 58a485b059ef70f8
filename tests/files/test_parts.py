"""A long table is read in parts. Where they divide changes nothing, and memory does not follow the rows."""

import io
import tracemalloc
from datetime import datetime, timedelta

import pytest
from django.utils import timezone

from accounts.customers.models import Meter
from accounts.files import columns, delimited, parts
from accounts.usage import storing
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageDay, UsageImport
from accounts.usage.store import meter_readings
from tests import make

from .samples import HOUR, JULY_1, at, lines, read, refusal


@pytest.fixture
def tiny_parts(monkeypatch):
    """Each meter is a part, and each line or two a block."""
    monkeypatch.setattr(parts, "PART_ROWS", 1)
    monkeypatch.setattr(parts, "PART_GROUPS", 1)
    monkeypatch.setattr(columns, "PIECE_ROWS", 2)
    monkeypatch.setattr(delimited, "BLOCK", 5)


def delivered(*rows):
    return {name: meter.readings.delivered.rows() for name, meter in read(lines(*rows)).meters.items()}


def test_another_meter_settles_dates_numbers_and_steps(tiny_parts):
    found = delivered("meter;start;kWh", "B;13/07/2025 0:00;0,5", "A;01/07/2025 0:00;1,234", "B;13/07/2025 1:00;2")
    assert found["A"] == [(JULY_1, JULY_1 + HOUR, 1234, False)]


def test_another_meter_shows_that_end_dates_are_not_included(tiny_parts):
    rows = "meter,start date,end date,Wh", "A,2025-06-01,2025-07-01,1"
    assert delivered(*rows)["A"][0][1] == JULY_1 + 24 * HOUR
    assert delivered(*rows, "B,2025-07-01,2025-08-01,1")["A"][0][1] == JULY_1


def test_a_file_in_order_of_time_keeps_each_meters_repeated_hour(tiny_parts):
    rows = [f"{meter},2025-11-02 {hour}:00,{wh}" for wh, hour in enumerate((0, 1, 1, 2)) for meter in ("B", "'A", "C")]
    midnight = at("2025-11-02T00:00-05:00")
    night = [(midnight + n * HOUR, midnight + (n + 1) * HOUR, n, False) for n in range(4)]
    assert delivered("meter,start,Wh", *rows) == dict.fromkeys("ABC", night)


def test_a_quoted_cell_may_cross_blocks(tiny_parts):
    content = lines("start,Wh,notes", '2025-07-01 0:00,1,"one\nmore\nestimated"', "", "2025-07-01 1:00,2,")
    meter = read(content).pick(None)
    assert (meter.delivered_rows.tolist(), meter.readings.delivered.estimated.tolist()) == ([2, 4], [True, False])


def test_one_meters_rows_have_a_limit(monkeypatch):
    monkeypatch.setattr(parts, "MAX_GROUP_ROWS", 2)
    rows = [f"2025-07-01 {hour}:00,1" for hour in range(3)]
    assert "more than 2 rows for 'A'" in refusal(lines("start,Wh,meter", *(f"{row},A" for row in rows)))
    assert "more than 2 rows" in refusal(lines("start,Wh", *rows))


def hours(meter, *values):
    return [f"{meter},2026-07-01 {hour}:00,2026-07-01 {hour + 1}:00,{wh}" for hour, wh in values]


def meters(count):
    premises = make.account().premises
    gone = make.day("2027-01-01")
    return Meter.objects.bulk_create(Meter(premises=premises, number=f"P{n}", removed_date=gone) for n in range(count))


def test_a_bad_row_in_the_last_part_stores_nothing(db, tiny_parts):
    meters(2)
    job = make.import_file(lines("meter,start,end,Wh", *hours("P0", (0, 1)), *hours("P1", (0, "lots"))))
    assert (job.status, UsageDay.objects.count()) == ("refused", 0)
    assert "Row 3" in job.error


def test_one_meter_is_taken_from_among_the_parts(db, tiny_parts):
    [meter] = meters(1)
    content = lines("meter,start,end,Wh", *hours("A", (0, 1)), *hours("B", (0, 2)), *hours("C", (0, 3)))
    assert "holds 3 meters: 'A', 'B', 'C'" in make.import_file(content, meter).error
    make.import_file(content, meter, meter_in_file="B")
    assert meter_readings([meter.pk], make.days("2026-07-01", "2026-07-02"))[meter.pk].delivered.wh.tolist() == [2]


def test_meters_stored_together_keep_their_own_outcomes(db):
    found = meters(3)
    Meter.objects.filter(number="P1").update(installed_date=make.day("2026-07-02"))
    make.import_file(lines("meter,start,end,Wh", *hours("P0", (1, 5), (9, 5)), *hours("P2", (0, 5), (2, 5))))
    rows = *hours("P0", (0, 1), (2, 2)), *hours("P1", (4, 3)), *hours("P2", (0, 5), (2, 4))
    report = make.import_file(lines("meter,start,end,Wh", *rows)).report
    assert {(each["meter"], each["outcome"], each["rows"]) for each in report["details"]} == {
        ("P0", "added", "2-3"),
        ("P1", "ignored", "4"),
        ("P1", "missing", "4"),
        ("P2", "unchanged", "5"),
        ("P2", "replaced", "6"),
        ("P2", "missing", "5"),
    }
    stored = meter_readings([meter.pk for meter in found], make.days("2026-07-01", "2026-07-02"))
    assert [stored[meter.pk].delivered.wh.tolist() for meter in found] == [[1, 5, 2, 5], [], [5, 4]]


def test_the_report_says_when_the_month_was_assumed_to_come_first(db):
    meters(1)
    for day, assumptions in ("07/01/2026", 1), ("07/13/2026", 0), ("07/07/2026", 0):
        report = make.import_file(lines("meter,date,start,end,Wh", f"P0,{day},0:00,1:00,1")).report
        assert [day in each for each in report["assumptions"]] == [True] * assumptions


@pytest.mark.parametrize(("few", "readings", "by_time"), [(30, 96, False), (30, 96, True), (2, 1440, True)])
def test_memory_does_not_follow_the_rows(db, monkeypatch, few, readings, by_time):
    for module, name, value in (
        (parts, "PART_ROWS", 1000),
        (parts, "PART_GROUPS", 100),
        (parts, "IN_MEMORY_BYTES", 1),
        (columns, "PIECE_ROWS", 1000),
        (storing, "METER_DAYS_AT_A_TIME", 10),
    ):
        monkeypatch.setattr(module, name, value)
    numbers = [meter.number for meter in meters(8 * few)]
    times = [datetime.fromisoformat("2026-07-01") + timedelta(minutes=15 * n) for n in range(readings)]

    def peak(count):
        UsageDay.objects.all().delete()
        rows = [f"{time},{number},1" for number in numbers[:count] for time in times]
        file = io.BytesIO(lines("start,meter,Wh", *(sorted(rows) if by_time else rows)).encode())
        job = UsageImport.objects.create(name="many.csv")
        tracemalloc.start()
        try:
            import_usage(job, file, timezone.now())
            most = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert job.report["counts"]["added"] == len(rows)
        return most

    assert peak(8 * few) < 2 * peak(few)
