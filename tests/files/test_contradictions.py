"""Repeats, revisions and overlaps."""

import pytest

from .samples import TEXAS, delivered_wh, ignored, lines, read, refusal

HEADER = "date,start,end,Wh,estimated"
MORNING = [f"2025-07-01,0{hour}:00,0{hour + 1}:00,{hour + 1},no" for hour in range(4)]


def test_the_same_reading_twice():
    content = lines(HEADER, *MORNING, MORNING[1])
    assert read(content).pick(None).delivered_rows.tolist() == [2, 3, 4, 5]
    assert ignored(content) == {6: "The reading repeats row 3."}


def test_the_autumn_day_twice_keeps_both_passes():
    day = [f"2025-11-02,0{hour}:00,0{hour}:59,{wh},no" for wh, hour in enumerate((0, 1, 1, 2))]
    content = lines(HEADER, *day, *day)
    assert delivered_wh(content) == [0, 1, 2, 3]
    assert list(ignored(content)) == [6, 7, 8, 9]


def test_an_actual_reading_beats_an_estimate():
    content = lines(HEADER, "2025-07-01,00:00,01:00,9,yes", *MORNING)
    assert delivered_wh(content) == [1, 2, 3, 4]
    assert ignored(content) == {2: "The reading is an estimate, and row 3 has the actual one."}


def test_the_later_revision_wins():
    content = lines(
        TEXAS,
        "'1,07/01/2025,07/09/2025 06:00:00,00:00,00:15,.2,A,Consumption",
        "'1,07/01/2025,07/02/2025 06:00:00,00:00,00:15,.1,A,Consumption",
    )
    assert delivered_wh(content) == [200]
    assert ignored(content) == {3: "The delivered reading is revised by row 2."}


def test_two_values_with_nothing_to_choose_between_them_are_refused():
    assert refusal(lines(HEADER, *MORNING, "2025-07-01,00:00,01:00,9,no")) == (
        "Row 6: it gives 0.009 kWh for the interval that row 2 gives 0.001 kWh for. Remove the one that is wrong."
    )


@pytest.mark.parametrize("span", ["00:00,23:59", "00:30,01:30", "01:00,01:15", "01:20,01:25", "00:00,02:00"])
@pytest.mark.parametrize("position", [0, 4])
def test_the_stray_row_goes_and_the_rest_of_its_day_stays(span, position):
    content = lines(HEADER, *MORNING[:position], f"2025-07-01,{span},99,no", *MORNING[position:])
    assert delivered_wh(content) == [1, 2, 3, 4]
    assert ignored(content) == {position + 2: "The reading overlaps others that fit better."}


def test_a_stray_start_does_not_shorten_its_neighbours():
    content = lines("start,Wh", *(f"2025-07-01 0{hour}:00,{hour}" for hour in range(7)), "2025-07-01 05:30,99")
    assert delivered_wh(content) == [0, 1, 2, 3, 4, 5, 6]
    assert list(ignored(content)) == [9]
