import io

from accounts.usage.formats import read_usage_file


def read(*kwh):
    rows = [f"2025-07-14 {hour:02}:00,{value}" for hour, value in enumerate(kwh)]
    return read_usage_file(io.BytesIO("\n".join(["Start,kWh", *rows]).encode()))


def totals(found):
    return [series.total_wh for series in found.pick(None).readings.directions]


def test_minus_999_is_a_missing_reading_and_its_row_is_named():
    found = read(2, 1, -999, 3)
    assert totals(found) == [6000, 0]
    assert [ignored.row for ignored in found.ignored] == [4]


def test_among_other_exports_it_is_an_export():
    assert totals(read(2, -950, -999, 3)) == [5000, 1_949_000]
