"""A daily shape that suggests a shifted clock brings a note, and changes no reading."""

import pytest

from .samples import channel, feed, hourly, interval, lines, read, usage_point

# A home that sleeps at night and is busiest after work, and panels that peak just after noon.
HOME = [4, 3, 3, 3, 3, 4, 6, 8, 7, 6, 6, 7, 8, 9, 10, 12, 15, 18, 18, 16, 13, 10, 7, 5]
SUN = [0] * 7 + [1, 3, 6, 8, 9, 10, 10, 9, 8, 6, 3, 1] + [0] * 5


def warns(content):
    return any("clock may be shifted" in note for note in read(content).assumptions)


def days(header, cells_at, count):
    rows = (f"2025-07-{day + 1:02} {hour}:00,{cells_at(hour)}" for day in range(count) for hour in range(24))
    return lines(f"Start,{header}", *rows)


@pytest.mark.parametrize(("hours_late", "expected"), [(0, False), (1, False), (-1, False), (5, True), (-5, True)])
def test_solar_export_in_the_dark(hours_late, expected):
    assert warns(days("Import Wh,Export Wh", lambda hour: f"5,{SUN[(hour - hours_late) % 24]}", 2)) == expected


@pytest.mark.parametrize(("hours_late", "expected"), [(0, False), (1, False), (-1, False), (6, True), (-5, True)])
def test_a_week_of_quiet_at_the_wrong_hours(hours_late, expected):
    assert warns(days("Wh", lambda hour: HOME[(hour - hours_late) % 24], 7)) == expected


def test_export_at_all_hours_is_not_solar():
    assert not warns(hourly("Start,Import Wh,Export Wh", "{start},5,3"))


@pytest.mark.parametrize(("first_hour", "expected"), [(0, False), (3, False), (-5, True), (5, True)])
def test_xml_whose_days_are_out_by_our_offset_from_utc(first_hour, expected):
    readings = (interval(first_hour + hour, 1000) for hour in range(48))
    assert warns(feed(usage_point(), channel("a", *readings))) == expected
