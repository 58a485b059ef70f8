import io
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.utils import timezone

from accounts.periods import local_time
from accounts.weather.files import read_temperature_file
from accounts.weather.models import Temperature, WeatherArea
from tests import make
from tests.make import text_of


def read(rows, header="time,temp_f"):
    found = read_temperature_file(io.BytesIO(f"{header}\n{rows}\n".encode()), timezone.now())
    return [(local_time(at).strftime("%d %H%z"), str(temp_f)) for at, temp_f in sorted(found.items())]


def test_a_real_year_is_imported_once(db, shared):
    out = io.StringIO()
    for _ in range(2):
        call_command("import_temperatures", shared / "weather" / "simulated_home_weather.csv", stdout=out)
    rows = (shared / "weather" / "simulated_home_weather.csv").read_text().split()[1:]
    assert out.getvalue().startswith(f"{len(rows):,} hours added for Tulsa, 0 changed")
    assert "0 hours added for Tulsa, 0 changed" in out.getvalue()
    # Its first rows are 26.4 and 26.07.
    assert [each.temp_f for each in Temperature.objects.order_by("hour_at")[:2]] == [Decimal("26.4"), Decimal("26.1")]


@pytest.mark.parametrize(
    "rows",
    [
        "2026-07-01T14:00-05:00,90.5\n2026-07-01T15:00-05:00,91",
        "2026-07-01 19:00Z,90.5\n2026-07-01 20:00Z,91\n2026-07-01 21:00Z,M",
        "7/1/2026 3:00 PM,91\n\n7/1/2026 2:00 PM,90.5",
        "2026-07-01 13:35,80\n2026-07-01 13:53,90.5\n2026-07-01 14:53,91",
    ],
)
def test_times_as_people_write_them(rows):
    assert read(rows) == [("01 14-0500", "90.5"), ("01 15-0500", "91.0")]


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_repeats_is_told_by_the_order_of_its_rows(order):
    rows = ["2026-11-01 00:00,50", "2026-11-01 01:00,49", "2026-11-01 01:00,48", "2026-11-01 02:00,47"]
    assert read("\n".join(rows[::order]))[1:3] == [("01 01-0500", "49.0"), ("01 01-0600", "48.0")]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("2026-07-01 14:00,-9999", "Row 2, column 'temp_f': '-9999' is not a temperature"),
        ("2026-07-01 14:00,warm", "is not a number"),
        ("2026-07-01 14:00,90\n2026-07-01 14:00,91", "Row 3 gives a second, different temperature"),
        ("2026-12-18 14:00,50", "is in the future"),
        ("2026-07-01,90\n2026-07-02,91", "has only dates"),
        ("2026-03-08 02:00,40", "an hour that Central time skips"),
        ("2026-07-01 14:00,", "has no temperatures"),
    ],
)
def test_what_cannot_be_read_says_why(rows, complaint):
    with make.refused("unreadable_file", complaint):
        read(rows)


def test_a_zone_in_its_own_column_is_not_overlooked():
    with make.refused("unreadable_file", "a column of time zones"):
        read("2026-07-01 14:00,UTC,90", header="time,tz,temp_f")


def test_celsius_is_not_taken_for_fahrenheit():
    with make.refused("unreadable_file", "It has no temp_f column"):
        read("2026-07-01 14:00,30", header="time,temp_c")


def test_staff_import_a_file_and_an_observed_heat_index_stays(admin):
    area = WeatherArea.objects.get()
    area.temperatures.create(hour_at=make.noon(make.day("2026-07-01")), temp_f=95, heat_index_f=104, source="observed")
    file = SimpleUploadedFile("july.csv", b"Time;Temp_F\n2026-07-01 12:00;94,5\n2026-07-01 15:00;96\n")
    done = text_of(make.operate(admin, Temperature, "import-a-file", area=area.pk, file=file))
    assert "1 hour added for Tulsa, 1 changed" in done
    assert "no temperature for 2 hours" in done
    assert area.temperatures.values_list("temp_f", "heat_index_f").last() == (Decimal("94.5"), 104)


def test_half_hourly_temperatures_are_read_either_way_through_the_hour_that_repeats():
    times = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    rows = [f"2026-11-01 {at},{40 + index}" for index, at in enumerate(times)]
    for ordered in (rows, rows[::-1]):
        found = read_temperature_file(io.BytesIO("\n".join(["time,temp_f", *ordered]).encode()), timezone.now())
        assert [found[at] for at in sorted(found)] == [41, 43, 45]
