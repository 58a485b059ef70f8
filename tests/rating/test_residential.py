"""Each expected amount is worked from the tariff sheet, with the arithmetic beside it."""

from decimal import Decimal

import pytest

from accounts.periods import Month
from accounts.usage.readings import Readings, Series
from billing.rating.facts import Facts
from billing.rating.lines import cents
from billing.rating.pricing import rate_period
from billing.tariffs.shipped import shipped_book
from tests.make import amounts, day, days, refused, series

BOOK = shipped_book()
JULY = days("2025-07-01", "2025-08-01")
JANUARY = days("2026-01-01", "2026-02-01")


def lump(period, kwh):
    return Readings(Series.of([(*period.instants, int(kwh * 1000), False)]))


def rate(code, readings, period, prices=None, **facts):
    return rate_period(BOOK, code, readings, period, Facts(**facts), prices)


def energy(rated):
    return [(str(line.quantity), str(line.amount)) for line in rated.lines if line.code == "energy"]


def test_a_summer_bill_on_the_standard_rate():
    rated = rate("015", lump(JULY, 1500), JULY)
    assert energy(rated) == [("1350.000", "119.87"), ("150.000", "17.13")]  # × 0.088792, × 0.114186
    assert amounts(rated) == {
        "base": "17.00",
        "energy": "137.00",
        "tcr": "-0.71",  # 154.00 × −0.463%
        "ra": "0.29",
        "fca": "59.66",  # 1500 × 0.039772
        "spptc": "1.46",  # × 0.000972
        "dsm": "6.43",  # × 0.004288
        "gear": "1.00",  # × 0.000669
        "wsc": "6.71",  # × 0.004470 = 6.705, a half that goes up
    }
    assert rated.total == Decimal("228.84")


def test_a_winter_bill_with_the_late_riders_and_taxes():
    rated = rate("015", lump(JANUARY, 1500), JANUARY, jurisdiction="tulsa")
    assert energy(rated) == [("475.000", "37.64"), ("775.000", "40.71"), ("250.000", "8.81")]
    assert amounts(rated) == {
        "base": "17.00",
        "energy": "87.16",
        "tcr": "2.92",  # 104.16 × 2.802%
        "ra": "0.29",
        "fca": "40.42",  # 1500 × 0.026949
        "spptc": "1.46",
        "dsm": "6.43",
        "gear": "0.80",  # × 0.000531
        "wsc": "6.61",  # × 0.004407
        "rrr": "8.60",  # × 0.005732
        "drr": "13.05",  # × 0.008697
        "franchise_fee": "3.69",  # 184.74 × 2%
        "franchise_fee_excess": "1.85",  # 184.74 × 1%
        "sales_tax": "7.64",  # 190.28 × 4.017%
    }


def test_an_exempt_account_still_pays_the_franchise_fee():
    lines = amounts(rate("015", lump(JANUARY, 1500), JANUARY, jurisdiction="tulsa", tax_exempt=True))
    assert "sales_tax" not in lines
    assert lines["franchise_fee"] == "3.69"


@pytest.mark.parametrize(("exact", "rounded"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("-0.004", "0.00")])
def test_halves_round_away_from_zero(exact, rounded):
    assert str(cents(Decimal(exact))) == rounded


def test_several_homes_multiply_the_base_charge_and_the_blocks():
    rated = rate("038", lump(JULY, 3000), JULY, living_quarters=2)
    assert amounts(rated)["base"] == "34.00"
    assert energy(rated) == [("2700.000", "239.74"), ("300.000", "34.26")]
    assert amounts(rated)["ra"] == "0.29"


def test_limited_usage_is_dear_beyond_its_first_block():
    rated = rate("020", lump(JULY, 700), JULY)
    assert amounts(rated)["base"] == "9.98"
    assert energy(rated) == [("600.000", "48.22"), ("100.000", "23.14")]  # × 0.080369, × 0.231440
    assert energy(rate("020", lump(JANUARY, 700), JANUARY)) == [("700.000", "52.23")]  # × 0.074611


def test_time_of_day_leaves_out_weekends_and_independence_day():
    # July 2025 has 23 weekdays. Without Friday the 4th, 22 × 5 = 110 of its 744 hours are on-peak.
    assert energy(rate("028", Readings(series(JULY)), JULY)) == [("110.000", "27.33"), ("634.000", "32.34")]


def test_a_holiday_on_a_saturday_frees_no_weekday():
    july = days("2026-07-01", "2026-08-01")  # 23 weekdays, and the 4th is a Saturday
    assert energy(rate("028", Readings(series(july)), july))[0][0] == "115.000"


def test_the_vehicle_rate_has_no_holidays():
    # 23 × 5 on-peak hours, 31 × 7 overnight, and the other 412.
    expected = [("115.000", "28.57"), ("217.000", "6.61"), ("412.000", "34.81")]
    assert energy(rate("029", Readings(series(JULY)), JULY)) == expected


@pytest.mark.parametrize(
    ("period", "overnight"), [(("2026-03-01", "2026-04-01"), "216.000"), (("2025-11-01", "2025-12-01"), "211.000")]
)
def test_the_clock_changes_fall_in_the_overnight_hours(period, overnight):
    assert energy(rate("029", Readings(series(days(*period))), days(*period)))[0][0] == overnight


def test_on_peak_runs_from_two_until_seven():
    edges = {(13, 45): 1, (14, 0): 10, (18, 45): 100, (19, 0): 1000}
    used = series(JULY, lambda at: edges.get((at.hour, at.minute), 0) * (at.day == 1), seconds=900)
    assert [quantity for quantity, _ in energy(rate("028", Readings(used), JULY))] == ["0.110", "1.001"]


def test_the_last_day_of_service_sets_the_season():
    may = days("2026-05-01", "2026-06-01")  # Ends at midnight on 1 June, and is still May's.
    assert energy(rate("028", Readings(series(may)), may))[0] == ("475.000", "37.64")
    # A June bill has on-peak hours on its late-May weekdays: 14 in May, 9 in June.
    june = days("2026-05-12", "2026-06-12")
    assert energy(rate("028", Readings(series(june)), june))[0][0] == "115.000"


def test_a_leap_day_shifts_no_weekday():
    september = days("2028-09-01", "2028-10-01")  # 21 weekdays, less Labor Day
    saturdays = series(september, lambda at: 1000 * (at.weekday() == 5 or at.date() == day("2028-09-04")))
    assert energy(rate("028", Readings(saturdays), september))[0][0] == "0.000"
    assert energy(rate("028", Readings(series(september)), september))[0][0] == "100.000"


def test_intervals_are_summed_before_any_rounding():
    # 2,976 quarter-hours of 1 Wh are each worth far less than a cent.
    assert energy(rate("015", Readings(series(JULY, 1, seconds=900)), JULY)) == [("2.976", "0.26")]


def test_a_short_period_prorates_the_base_charge_and_blocks_but_not_the_assessment():
    short = days("2026-01-20", "2026-02-01")
    rated = rate("015", lump(short, 300), short)
    assert amounts(rated)["base"] == "6.80"  # 17 × 12/30
    assert energy(rated) == [("190.000", "15.06"), ("110.000", "5.78")]  # 475 × 12/30 = 190
    assert amounts(rated)["ra"] == "0.29"


def test_twenty_five_days_is_a_whole_month():
    period = days("2026-01-07", "2026-02-01")
    assert amounts(rate("015", lump(period, 300), period))["base"] == "17.00"


def test_a_month_before_the_first_complete_one_names_the_rider():
    june = days("2025-06-01", "2025-07-01")
    with refused("unknown_price", "RA rider"):
        rate("015", lump(june, 100), june)


def test_other_prices_keep_the_periods_own_season():
    july = days("2011-07-01", "2011-08-01")
    lines = amounts(rate("015", lump(july, 1000), july, prices=Month(2025, 11)))
    assert (lines["energy"], lines["fca"]) == ("88.79", "26.95")


def test_riders_start_and_end():
    def riders(month):
        return {rider.schedule for rider in BOOK.riders(Month.parse(month))}

    assert riders("2025-11") - riders("2025-10") == {"DRR"}
    assert riders("2027-06") - riders("2027-07") == {"GEAR", "RRR"}


def test_time_of_day_needs_hourly_readings_only_when_it_has_hours():
    with refused("readings_too_coarse", "every hour"):
        rate("028", lump(JULY, 1000), JULY)
    assert amounts(rate("028", lump(JANUARY, 400), JANUARY))["energy"] == "31.70"  # 400 × 0.079241


def test_an_unknown_jurisdiction_is_not_tax_free():
    with refused("unknown_tax", "atlantis"):
        rate("015", lump(JULY, 1), JULY, jurisdiction="Atlantis")
