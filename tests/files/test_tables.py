import pytest

from accounts.refusals import Refusal

from .samples import HOUR, JULY_1, OPOWER, TEXAS, delivered_wh, ignored, lines, read, readings, refusal

MIDNIGHT, ONE, TWO = (f"2025-07-01T0{hour}:00-05:00" for hour in range(3))


def two_hours(header, first, second):
    return lines(f"start,{header}", f"{MIDNIGHT},{first}", f"{ONE},{second}")


def test_usage_and_units_as_two_columns_on_a_12_hour_clock():
    content = lines(
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        "Electric usage,7/1/2025,12:00 AM,12:59 AM,0.5,kWh,$0.05",
        "Electric usage,7/1/2025,11:00 PM,11:59 PM,250,Wh,$0.02,* This data was estimated",
    )
    assert readings(content).delivered.rows() == [
        (JULY_1, JULY_1 + HOUR, 500, False),
        (JULY_1 + 23 * HOUR, JULY_1 + 24 * HOUR, 250, True),
    ]


def test_imports_and_exports_are_neither_netted_nor_overwritten():
    found = readings(two_hours("IMPORT (kWh),EXPORT (kWh),NET (kWh)", "1,0.25,0.75", "0.5,2,-1.5"))
    assert (found.delivered.wh.tolist(), found.received.wh.tolist()) == ([1000, 500], [250, 2000])


def test_surplus_generation_rows_do_not_overwrite_consumption():
    content = lines(
        TEXAS,
        "'1044,07/01/2025,07/02/2025 06:00:00,00:00,00:15,.4,A,Consumption",
        "'1044,07/01/2025,07/02/2025 06:00:00,00:00,00:15,.1,E,Surplus Generation",
        "'1055,07/01/2025,07/02/2025 06:00:00,00:00,00:15,.7,A,Consumption",
    )
    found = read(content)
    solar = found.pick("1044")
    assert solar.readings.delivered.rows() == [(JULY_1, JULY_1 + 900, 400, False)]
    assert solar.readings.received.rows() == [(JULY_1, JULY_1 + 900, 100, True)]
    assert (solar.delivered_rows.tolist(), solar.received_rows.tolist()) == ([2], [3])
    assert found.pick("1055").readings.delivered.total_wh == 700


def test_negative_usage_is_energy_received():
    found = readings(two_hours("USAGE (kWh)", 1, -2))
    assert (found.delivered.wh.tolist(), found.received.wh.tolist()) == ([1000, 0], [0, 2000])


@pytest.mark.parametrize("content", [two_hours("kWh", 1, 2), two_hours("delivered_kwh,received_kwh", "1,", "2,")])
def test_a_direction_that_is_not_given_is_empty(content):
    assert len(readings(content).received) == 0
    assert ignored(content) == {}


def test_a_blank_is_no_reading_and_a_zero_is_one():
    content = two_hours("delivered_kwh,received_kwh", "0,1", ",1") + f"{TWO},n/a\n"
    assert readings(content).delivered.rows() == [(JULY_1, JULY_1 + HOUR, 0, False)]
    assert ignored(content) == {3: "The delivered reading is blank.", 4: "The row has no value."}


def test_a_value_may_repeat_its_unit():
    assert delivered_wh(two_hours("kWh", "1.5 kWh", "2kwh")) == [1500, 2000]


def test_totals_notes_and_repeated_headers_are_reported():
    content = two_hours("kWh", 1, 2) + lines("start,kWh", "Total,3", "Downloaded on July 2")
    assert delivered_wh(content) == [1000, 2000]
    assert list(ignored(content)) == [4, 5, 6]


def test_gas_beside_electricity_is_reported():
    by_row = lines(OPOWER, "Electric usage,2025-07-01,00:00,00:59,1", "Natural gas usage,2025-07-01,00:00,23:59,9")
    by_column = two_hours("USAGE (therms),USAGE (kWh)", "9,1", "9,2")
    assert (delivered_wh(by_row), delivered_wh(by_column)) == ([1000], [1000, 2000])
    assert "gas" in ignored(by_row)[3]
    assert "gas" in ignored(by_column)[1]


def test_many_meters_interleaved():
    found = read(lines("meter,start,kWh", f"B,{MIDNIGHT},1", f"007,{MIDNIGHT},2", f"B,{ONE},3", f"B,{ONE},3"))
    assert list(found.meters) == ["B", "007"]
    assert found.pick("B").delivered_rows.tolist() == [2, 4]
    assert found.pick("007").readings.delivered.rows() == [(JULY_1, JULY_1 + HOUR, 2000, False)]
    assert [(entry.row, entry.meter) for entry in found.ignored] == [(5, "B")]


@pytest.mark.parametrize("meter_id", [None, "Z"])
def test_picking_lists_the_first_meters(meter_id):
    found = read(lines("meter,start,end,kWh", *(f"M{n},{MIDNIGHT},{ONE},1" for n in range(10))))
    with pytest.raises(Refusal, match=r"meter.*'M0', 'M1'.*'M7' and 2 more"):
        found.pick(meter_id)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (two_hours("USAGE (therms)", 1, 2), "gas"),
        (two_hours("USAGE,UNITS", "1,gal", "2,gal"), "water"),
        (two_hours("USAGE", 1, 2), "unit"),
        (two_hours("USAGE (BTU)", 1, 2), "unit"),
        (two_hours("USAGE,UNITS", "1,kWh", "2,BTU"), "Row 3, column 'UNITS': 'BTU' is not a unit"),
        (two_hours("Demand (kW)", 1, 2), "demand"),
        (two_hours("Meter reading (kWh)", 1, 2), "cumulative"),
        (two_hours("delivered_kwh,solar export kWh", "1,1", "2,2"), "'solar export kWh'"),
        (two_hours("delivered_kwh,import_kwh", "1,1", "2,2"), "mean the same"),
        (two_hours("net_kwh,export_kwh", "1,1", "2,2"), "not energy delivered"),
        (two_hours("kWh", 1, "lots"), "Row 3, column 'kWh': 'lots' is not a number"),
        (two_hours("kWh", 1, "5 Wh"), "'5 Wh' is not a number"),
        (two_hours("kWh", 1, "4294967.296"), "Row 3: 4294967.296 kWh is too large"),
        (two_hours("delivered_kwh", 1, -2), "Row 3: -2.000 kWh is negative"),
        (two_hours("kWh,estimated", "1,no", "2,maybe"), "'maybe'"),
        (two_hours("kWh,meter", "1,A", "2,"), "Row 3, column 'meter'"),
        (two_hours("kWh", 1, 2) + "yesterday,3\n", "Row 4, column 'start': 'yesterday'"),
        (two_hours("kWh", "", ""), "no readings"),
        ("start,kWh\n", "no readings"),
        ("name,amount\nAda,1\n", "start,delivered_kwh,received_kwh"),
    ],
)
def test_refusal_names_the_cause(content, cause):
    assert cause in refusal(content)
