"""What a person says of a table wins over what would be guessed."""

import io
import json

import pytest

from accounts.files import UnclearTable, first_rows
from accounts.refusals import Refusal
from accounts.usage.formats import NO_HEADER, Role, UsageMapping

from .samples import HOUR, JULY_1, feed, hourly, lines, read, workbook


def first_reading(content, **said):
    return read(content, mapping=UsageMapping(**said)).pick(None).readings.delivered.rows()[0][:3]


def test_a_mapping_survives_json():
    mapping = UsageMapping(header_row=3, columns={"Wann": Role.START, 2: Role.USAGE}, zone="UTC", minutes=15)
    assert UsageMapping.from_json(json.loads(json.dumps(mapping.to_json()))) == mapping


@pytest.mark.parametrize(
    "settings",
    [
        {"header_row": 51},
        {"unit": "BTU"},
        {"zone": "Narnia"},
        {"minutes": 7},
        {"colour": "red"},
        {"columns": [{"column": 0, "role": "start"}]},
        {"columns": [{"column": 1, "role": "price"}]},
        {"columns": [{"column": 1, "role": "start"}, {"column": 2, "role": "start"}]},
    ],
)
def test_a_setting_that_makes_no_sense_is_refused(settings):
    with pytest.raises(Refusal) as caught:
        UsageMapping.from_json(settings)
    assert caught.value.code == "bad_mapping"


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("Bericht\nWann;Menge", {"columns": {"wann": Role.START, "MENGE": Role.USAGE}}),
        ("Bericht\nWann;Menge", {"columns": {1: Role.START, 2: Role.USAGE}}),
        ("Bericht\nWann;Menge", {"columns": {1: Role.START, 2: Role.USAGE}, "header_row": 2}),
        ("", {"columns": {1: Role.START, 2: Role.USAGE}, "header_row": NO_HEADER}),
        ("", {"columns": {1: Role.START, 2: Role.USAGE}}),
    ],
)
def test_a_table_that_we_do_not_know(header, said):
    content = hourly(header, "{start};1,5").lstrip()
    with pytest.raises(UnclearTable):
        read(content)
    assert first_reading(content, unit="kWh", **said) == (JULY_1, JULY_1 + HOUR, 1500)


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ({}, (JULY_1 - 5 * HOUR, JULY_1 - 4 * HOUR, 2000)),
        ({"zone": "Central"}, (JULY_1, JULY_1 + HOUR, 2000)),
        ({"zone": "CST"}, (JULY_1 + HOUR, JULY_1 + 2 * HOUR, 2000)),
        ({"zone": "Central", "times_mark": "end"}, (JULY_1 - HOUR, JULY_1, 2000)),
        ({"zone": "Central", "minutes": 15}, (JULY_1, JULY_1 + 900, 2000)),
        ({"zone": "Central", "unit": "Wh"}, (JULY_1, JULY_1 + HOUR, 2)),
        ({"zone": "Central", "columns": {"Cost": Role.DELIVERED}, "unit": "Wh"}, (JULY_1, JULY_1 + HOUR, 11)),
    ],
)
def test_it_wins_over_the_headings(said, expected):
    assert first_reading(hourly("Start (UTC),kWh,Cost", "{start},2,11"), **said) == expected


def test_it_gives_the_date_order():
    content = hourly("Start,kWh", "{start:%d.%m.%Y %H:%M},1")
    with pytest.raises(UnclearTable):
        read(content)
    assert first_reading(content, date_order="day first")[0] == JULY_1


def test_columns_given_one_role_are_added_and_an_ignored_one_is_not_read():
    content = hourly("Start,Barn kWh,House kWh,Multiplier", "{start},1,2,40")
    columns = {2: Role.USAGE, 3: Role.USAGE, 4: Role.IGNORE}
    assert first_reading(content, columns=columns)[2] == 3000


@pytest.mark.parametrize(("column", "cause"), [("Verbrauch", "no column 'Verbrauch'"), (9, "no column 9")])
def test_a_column_that_is_not_there(column, cause):
    with pytest.raises(UnclearTable, match=cause):
        first_reading(hourly("Start,kWh", "{start},1"), columns={column: Role.USAGE})


def test_what_was_worked_out_is_given_as_a_mapping():
    mapping = read(hourly("Report\nDate,Hour Ending,Import Wh,Cost", "{start:%F},{number},1,2")).mapping
    assert mapping.columns == {1: Role.DATE, 2: Role.END, 3: Role.DELIVERED, 4: Role.IGNORE}
    assert (mapping.header_row, mapping.unit, mapping.times_mark, mapping.values) == (2, "Wh", "end", "use")


def test_the_first_rows_of_a_table_and_none_of_xml():
    rows = [["Bericht", ""], ["Wann", "Menge"], ["2025-07-01 00:00", "1"], ["2025-07-01 01:00", "2"]]
    for content in lines(*map(";".join, rows)).encode(), workbook(usage=rows):
        sample = first_rows(io.BytesIO(content))
        assert (sample.rows, sample.header_index) == (rows, 1)
    assert first_rows(io.BytesIO(feed().encode())) is None
