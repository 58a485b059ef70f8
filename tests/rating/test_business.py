"""Schedules worked out from their sheets. July and December have 744 hours."""

from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.periods import Month, whole_periods
from accounts.usage.readings import Readings, Series
from billing.quotes.quoting import Usable, quote
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.load_factor import load_factor_objection
from billing.rating.notes import rating_notes
from billing.rating.pricing import rate_period, rate_periods
from billing.rating.schedules import parse_schedule
from billing.tariffs.shipped import shipped_book, shipped_versions
from billing.tariffs.toml import from_toml, to_toml
from tests.make import amounts, days, refused, series

BOOK = shipped_book()
JULY, DECEMBER = days("2026-07-01", "2026-08-01"), days("2026-12-01", "2027-01-01")


def lines(*products):
    """Each 'quantity * price' rounded to the cent, and added up."""
    values = (Decimal(a) * Decimal(b) for a, b in (product.split("*") for product in products))
    return str(sum(value.quantize(Decimal("0.01"), ROUND_HALF_UP) for value in values))


def flat(kw, period):
    return series(period, (lambda at: int(kw(at) * 500)) if callable(kw) else int(kw * 500), seconds=1800)


def rated(code, kw=0, period=JULY, book=BOOK, **facts):
    return rate_period(book, code, Readings(flat(kw, period)), period, Facts(**facts))


def charges(*args, **facts):
    return amounts(rated(*args, **facts))


@pytest.mark.parametrize(
    ("code", "kw", "period", "facts", "base", "energy"),
    [
        ("261", 0.1, JULY, {}, "21.00", ["74.4 * 0.071014"]),
        ("261", 0.2, JULY, {}, "37.75", ["148.8 * 0.071014"]),
        ("264", 3, JULY, {}, "37.75", ["1500 * 0.071014", "732 * 0.083464"]),
        ("267", 9, DECEMBER, {"unmetered_kwh": 1300}, "9.59", ["1200 * 0.053180", "100 * 0.029572"]),
        ("317", 0, JULY, {"unmetered_kwh": 1600}, "8.63", ["1500 * 0.060230", "100 * 0.069252"]),
        ("254", 20, JULY, {}, "58.63", ["3000 * 0.087423", "3000 * 0.074043", "8880 * 0.030316"]),
        ("238", 10, JULY, {}, "58.63", ["7440 * 0.047256"]),
        ("212", 0, JULY, {"unmetered_kwh": 300, "connections": 5}, "24.20", ["300 * 0.040215"]),
        ("540", 10, JULY, {}, "53.35", ["2500 * 0.044983", "2500 * 0.052792", "2440 * 0.067318"]),
        ("540", 10, DECEMBER, {}, "53.35", ["2500 * 0.044515", "4940 * 0.028114"]),
        ("201", 0, JULY, {"unmetered_kwh": 500}, "9.59", ["500 * 0.0610"]),
        ("203", 1, JULY, {}, "9.59", ["744 * 0.0610"]),
        ("206", 1, JULY, {}, "8.48", ["744 * 0.0652"]),
        ("218", 0, JULY, {"unmetered_kwh": 900}, None, ["900 * 0.0652"]),
        ("538", 1, JULY, {}, "8.48", ["744 * 0.0622"]),
        ("533", 0, JULY, {"unmetered_kwh": 900}, None, ["900 * 0.0622"]),
        ("207", 1, JULY, {}, "8.48", ["744 * 0.05798"]),
        ("217", 0, JULY, {"unmetered_kwh": 90}, "1.36", ["90 * 0.05798"]),
        ("208", 1, JULY, {}, "58.63", ["744 * 0.04979"]),
    ],
)
def test_base_and_energy(code, kw, period, facts, base, energy):
    found = charges(code, kw, period, **facts)
    assert (found.get("base"), found["energy"]) == (base, lines(*energy))


def test_fleet_demand_is_free_at_night():
    found = charges("238", lambda at: 40 if 7 <= at.hour < 21 else 300)
    assert (found["demand"], found["spptc"]) == (lines("40 * 6.45"), lines(f"{31 * (14 * 40 + 10 * 300)} * 0.000452"))


@pytest.mark.parametrize(
    ("code", "facts", "least"),
    [
        # 50 horsepower is 37.3 kW, and a part of a kW counts as a whole one.
        ("540", {"connected_kw": "37.3"}, "53.35 + 38 * 1.63"),
        ("540", {"connected_kw": 10, "transformer_kva": 25}, "53.35 + 10 * 1.63 + 25 * 0.72"),
        ("209", {}, "58.63 + 68.16"),
        ("204", {"three_phase": True}, "8.48 + 8.54"),
        ("210", {"minimum_bill": 40}, "40"),
    ],
)
def test_minimum_bills(code, facts, least):
    found = charges(code, 0.1, **facts)
    expected = Decimal(lines(*(part if "*" in part else f"{part} * 1" for part in least.split("+"))))
    assert sum(Decimal(found[name]) for name in ("base", "energy", "minimum")) == expected
    assert found["tcr"] == lines(f"{expected} * 0.02802")


def test_demand_is_a_half_hour_on_the_clock_and_hourly_readings_are_an_estimate():
    # 100 kW from 2:15 to 2:45 is half of each of two half-hours.
    spike = series(JULY, lambda at: 25_000 * ((at.day, at.hour, at.minute) in ((8, 14, 15), (8, 14, 30))), seconds=900)
    assert rate_period(BOOK, "248", Readings(spike), JULY, Facts()).demands["Demand"].kw == 50
    hourly = rate_period(BOOK, "248", Readings(series(JULY, 7001)), JULY, Facts())
    assert hourly.demands["Demand"].kw == Decimal("7.001")
    assert "estimate" in rating_notes(hourly)[1]
    with refused("readings_too_coarse", "demand"):
        rate_period(BOOK, "252", Readings(Series.of([(*JULY.instants, 10**7, False)])), JULY, Facts())


def test_a_summer_peak_is_paid_for_on_eleven_more_bills():
    span = days("2026-05-01", "2027-09-01")
    used = flat(lambda at: 200 if (at.year, at.month, at.day) == (2026, 7, 8) else 40, span)
    bills = list(rate_periods(BOOK, "250", Readings(used), whole_periods(span, 1), Facts()))
    assert [bill.demands["Demand"].kw for bill in bills] == [30, 40, 200, *[180] * 11, 40, 40]
    assert "July 2026 bill, which counts through your June 2027 bill" in rating_notes(bills[5])[0]


def test_reactive_power_above_30_percent_and_only_where_the_sheet_has_it():
    found = charges("252", 100, max_kvar="45.5")
    assert found["reactive"] == lines("15.5 * 1.03")
    assert found["tcr"] == lines(f"{sum(Decimal(found[name]) for name in ('base', 'energy', 'reactive'))} * 0.02802")
    assert not {"reactive"} & {*charges("252", 100, max_kvar=30), *charges("210", 100, max_kvar=90)}


@pytest.mark.parametrize(("side", "kw", "kvar"), [("low_side", "1012.5", "202.5"), ("high_side", "987.5", "197.5")])
def test_the_metering_adjustment_moves_kwh_kw_and_kvar(side, kw, kvar):
    found = charges("246", 1000, metering=side, max_kvar=500)
    assert found["energy"] == lines(f"{Decimal(kw) * 744} * 0.003051")
    assert found["demand"] == lines(f"{kw} * 10.31", f"{kw} * 4.26")
    assert (found["reactive"], found["drr"]) == (lines(f"{kvar} * 1.03"), lines(f"{kw} * 1.906625"))
    assert charges("262", 10, metering=side) == charges("262", 10)


def test_storm_blocks_and_opting_out():
    assert charges("242", 10, storm_kwh=1_250_000)["wsc"] == lines("12.5 * 453.81")
    assert charges("244", 10, storm_kwh=40_000)["wsc"] == "493.96"
    assert charges("244", 10).keys() - charges("244", 10, dsm_opt_out=True).keys() == {"dsm"}


STANDBY = {"standby_kw": 1000, "generator_kw": 1500}


@pytest.mark.parametrize(
    ("code", "month", "fee", "energy", "on_daily", "on_least", "off_daily", "off_least"),
    [
        ("SB-1", 2024, "280.00", "0.001708", "0.49", "3.89", "0.18", "1.62"),
        ("SB-2", 2024, "280.00", "0.002104", "0.80", "5.68", "0.36", "2.39"),
        ("SB-3", 2024, "280.00", "0.003061", "0.91", "7.08", "0.44", "2.91"),
        ("SB-4", 2024, "76.15", "0.012071", "1.10", "9.04", "0.45", "3.66"),
        ("SB-1", 2025, "280.00", "0.001708", "0.58", "4.62", "0.21", "1.92"),
        ("SB-2", 2025, "280.00", "0.002093", "0.90", "6.38", "0.40", "2.68"),
        ("SB-3", 2025, "280.00", "0.003051", "0.96", "7.51", "0.47", "3.09"),
        ("SB-4", 2025, "76.15", "0.013384", "1.22", "10.01", "0.50", "4.05"),
    ],
)
def test_standby_across_the_end_of_summer(code, month, fee, energy, on_daily, on_least, off_daily, off_least):
    """Without riders, whose 2024 prices are unknown. 20 days are in September and 10 in October."""
    book, period = Book(BOOK.history["STANDBY"]), days(f"{month}-09-11", f"{month}-10-11")
    busy = charges(code, 600, period, book, **STANDBY)
    assert busy == {
        "base": fee,
        "standby": lines(f"12000 * {on_daily}", f"6000 * {off_daily}"),
        "energy": lines(f"432000 * {energy}"),
    }
    idle = charges(code, 0, period, book, **STANDBY)
    assert idle["standby"] == lines(f"{Decimal(2000) / 3} * {on_least}", f"{Decimal(1000) / 3} * {off_least}")


def test_standby_demand_raises_the_contract_up_to_the_generator():
    for peak, contract in ((1200.5, 1201), (1900, 1500)):
        assert charges("SB-3", lambda at, kw=peak: kw * (at.day == 8), **STANDBY)["standby"] == lines(
            f"{contract} * 7.51"
        )


def test_load_above_the_standby_contract_is_supplemental():
    found = charges("SB-3", 1300, supplemental_rate="246", **STANDBY)
    assert (found["base"], found["standby"]) == ("560.00", lines("31000 * 0.96"))
    assert found["demand"] == lines("300 * 10.31", "300 * 4.26")
    assert (found["energy"], found["spptc"]) == (lines("744000 * 0.003051", "223200 * 0.003051"), lines("1300 * 0.22"))


@pytest.mark.parametrize(
    ("code", "facts", "refusal", "naming"),
    [
        ("394", {}, "unknown_rate", "SB-1, SB-2"),
        ("SB-1", {}, "unknown_fact", "standby_kw"),
        ("SB-1", STANDBY | {"supplemental_rate": "248"}, "bad_fact", "service level"),
        ("267", {}, "unknown_fact", "unmetered_kwh"),
        ("535", {}, "no_fixtures", "fixtures"),
        ("535", {"fixtures": "535-Z"}, "unknown_fixture", "535-Z"),
        ("246", {"contract": "CCR"}, "unknown_price", "contract_per_kwh"),
        ("PS-TOU", {}, "unknown_price", "OGE-FCA-ON"),
    ],
)
def test_what_is_missing_is_named(code, facts, refusal, naming):
    with refused(refusal, naming):
        rated(code, 10, **facts)


def test_street_lights_bear_riders_on_their_listed_kwh():
    found = charges("529", fixtures="535-b:100, 529-F:10")
    assert found["lighting"] == lines("100 * 6.52", "10 * 0.75")
    assert (found["fca"], found["tcr"], found["ra"]) == (lines("2180 * 0.026949"), lines("659.50 * 0.02802"), "0.29")
    assert charges("536", fixtures="532-P:2")["lighting"] == lines("2 * 51.53")


def test_an_area_light_on_a_home_is_commercial_for_riders_and_a_home_for_tax():
    rent = [{"description": "Pole", "price": 5, "is_for_lighting": True}, {"description": "Transformer", "price": 7}]
    found = charges("015", 1, fixtures="170", rentals=rent, jurisdiction="tulsa")
    assert (found["lighting"], found["facilities"]) == ("9.04", "12.00")
    assert found["dsm"] == lines("744 * 0.004288", "19 * 0.006286")
    assert found["tcr"] == lines(f"{17 + Decimal(lines('744 * 0.088792')) + Decimal('9.04') + 5} * 0.02802")
    assert rated("015", 1, fixtures="170", jurisdiction="tulsa").lines[-1].price == Decimal("0.04017")
    assert rated("262", 1, jurisdiction="tulsa").lines[-1].price == Decimal("0.08517")


def exporting(code, period=JULY, **facts):
    """Takes 20 kW at all hours, and sends back 30 from noon to 7 pm."""
    readings = Readings(flat(20, period), flat(lambda at: 30 * (12 <= at.hour < 19), period))
    return rate_period(BOOK, code, readings, period, Facts(avoided_cost_on_peak="0.05", **facts))


@pytest.mark.parametrize(("code", "price"), [("263", "0.021950"), ("257", "0.026715"), ("247", "0.012483")])
def test_business_net_billing(code, price):
    # July 2026 has 23 weekdays and no weekday holiday: 115 on-peak hours, each with 10 kWh to spare.
    off_peak = 20 * (744 - 115) - 30 * (7 * 31 - 115)
    bill = exporting(code, nebo_credit=10_000)
    found = amounts(bill)
    assert (found["energy"], found["fca"]) == (lines(f"{off_peak} * {price}"), lines(f"{off_peak} * 0.026949"))
    assert (found["dsm"], found["nebo_credit"]) == (lines("14880 * 0.006286"), f"-{found['energy']}")
    assert [str(line.amount) for line in bill.credit_earned] == [lines("1150 * 0.05")]


@pytest.mark.parametrize(
    ("month", "firm", "non_firm"),
    [("2024-07", "0.05099", "0.03560"), ("2025-07", "0.05860", "0.03977"), ("2026-07", "0.04578", "0.02695")],
)
def test_purchase_prices(month, firm, non_firm):
    rate = BOOK.history["LUGS"][0].model_copy(update={"first_month": Month(2024, 1)})
    book, period = Book([rate, *BOOK.history["QF"]]), days(f"{month}-01", f"{month}-31")
    for option, price in (("firm", firm), ("non_firm", non_firm)):
        found = amounts(rate_period(book, "262", Readings(flat(1, period), flat(5, period)), period, Facts(qf=option)))
        assert (found["qf_purchase"], found["energy"]) == (lines(f"3600 * -{price}"), lines("720 * 0.071014"))


def test_economic_development_credit_is_on_new_demand_in_months_that_reach_it():
    terms = {"demand_credit": "edr:option_2_year_2", "existing_kw": 500, "required_kw": 1500}
    assert charges("246", 1600, **terms)["edr_credit"] == lines(f"{lines('1100 * 10.31', '1100 * 4.26')} * -0.25")
    assert "edr_credit" not in charges("246", 1499, **terms)


def test_a_manufacturer_pays_no_less_than_the_minimum_bill():
    assert charges("248", 200, demand_credit="wsm:reduction")["wsm_credit"] == lines("2692 * -0.30")
    seldom = rated("248", lambda at: 200 * ((at.day, at.hour) == (8, 9)), demand_credit="wsm:reduction")
    assert str(seldom.total) == lines("76.15 * 1", "200 * 13.46")


@pytest.mark.parametrize("schedule", ["CCR", "CCRP"])
def test_contract_prices_take_no_fuel_rider_and_never_pass_the_standard(schedule):
    found = charges("248", 100, contract=schedule, contract_monthly=50, contract_per_kw=5, contract_per_kwh="0.04")
    assert (found["base"], found["demand"], found["energy"]) == ("50.00", "500.00", lines("74400 * 0.04"))
    assert "fca" not in found
    dear = charges("248", 100, contract=schedule, contract_per_kwh="0.50")
    standard = lines("76.15 * 1", "74400 * 0.013384", "100 * 13.46", "74400 * 0.026949")
    assert Decimal(dear["energy"]) + Decimal(dear[f"{schedule.lower()}_cap"]) == Decimal(standard)


def oge_book():
    """With made-up figures for what the sheet leaves out, and a made-up earlier rate of 6 cents."""
    documents = {
        each.schedule: each.model_dump(mode="json") for each in shipped_versions().values() if each.utility == "OGE"
    }
    for name, price in (("ON", "0.05"), ("OFF", "0.03"), ("WINTER", "0.02")):
        documents[f"OGE-FCA-{name}"]["factors"]["school"]["price"] = price
    for level, factor in ((3, "1.00"), (4, "1.01"), (5, "1.04")):
        documents["OGE-ELF"]["items"][f"level_{level}"]["price"] = factor
    earlier = documents["OGE-PS-TOU"] | {
        "schedule": "OGE-PS-SM",
        "best_bill_against": None,
        "codes": [{"code": "PS-SM", "name": "Made up", "rider_class": "school"}],
        "charges": [{"kind": "blocks", "sheet": "0", "blocks": [{"price": "0.06"}]}],
    }
    return [parse_schedule(each) for each in (*documents.values(), earlier)]


OGE = Book(oge_book())


def test_oge_observes_holidays_and_goes_by_the_calendar():
    # 4 July 2026 is a Saturday, so Friday the 3rd is off: 22 weekdays of four hours.
    found = charges("PS-TOU", 1, JULY, OGE)
    assert found == {
        "base": "20.95",
        "energy": lines("88 * 0.35", "656 * 0.033"),
        "oge-fca-on": lines("88 * 0.05"),
        "oge-fca-off": lines("656 * 0.03"),
    }
    # An October bill is a summer one, but only its 8 September weekdays have on-peak hours.
    assert charges("PS-TOU", 1, days("2026-09-21", "2026-10-21"), OGE)["energy"] == lines("32 * 0.35", "688 * 0.033")
    winter = charges("PS-TOU", 2, DECEMBER, OGE)
    assert (winter["energy"], winter["oge-fca-winter"]) == (lines("1000 * 0.068", "488 * 0.033"), lines("1488 * 0.02"))


@pytest.mark.parametrize(
    ("level", "metering", "kwh"), [(3, "low_side", "773.76"), (3, "low_side_2kv", "751.44"), (5, "low_side", "744")]
)
def test_oge_losses(level, metering, kwh):
    assert charges("PS-TOU", 1, DECEMBER, OGE, service_level=level, metering=metering)["energy"] == lines(
        f"{kwh} * 0.068"
    )


YEAR = days("2026-01-01", "2027-01-01")


@pytest.mark.parametrize(
    ("base", "peak", "naming"),
    [(9, 9, ""), (10, 10, "100.0%"), (10, 41, ""), (10, 39, "25.6%"), (10, 600, "under 600 kW")],
)
def test_oge_load_factor(base, peak, naming):
    used = flat(lambda at: peak if (at.month, at.day, at.hour) == (5, 5, 9) else base, YEAR)
    objection = load_factor_objection(OGE.rate("PS-TOU", Month(2026, 1))[0], used, whole_periods(YEAR, 1))
    assert naming in objection
    assert bool(objection) == bool(naming)


def test_oge_best_bill_comes_once_with_the_twelfth():
    span = days("2026-01-01", "2027-03-01")
    usable = Usable(Readings(flat(1, span)), whole_periods(span, 1), [])
    ours, theirs = (
        quote(OGE, code, usable, Facts(previous_rate="PS-SM"), None, Month(2026, 1)).bills
        for code in ("PS-TOU", "PS-SM")
    )
    assert ["best_bill" in amounts(bill) for bill in ours] == [*[False] * 11, True, False, False]
    assert sum(bill.total for bill in ours[:12]) == sum(bill.total for bill in theirs[:12])


def test_every_version_survives_being_edited_as_text():
    for version in shipped_versions().values():
        assert from_toml(to_toml(version)) == version


@settings(max_examples=40)
@given(
    st.sampled_from(["262", "269", "252", "259", "248", "249", "299", "246", "227", "237", "540"]),
    st.lists(st.integers(0, 900), min_size=7, max_size=7),
)
def test_every_kwh_is_priced_once_and_demand_is_within_the_readings(code, pattern):
    used = flat(lambda at: pattern[(at.day * 5 + at.hour) % 7], JULY)
    bill = rate_period(BOOK, code, Readings(used), JULY, Facts())
    assert sum(line.quantity for line in bill.lines if line.code == "energy") * 1000 == used.total_wh
    assert all(min(pattern) <= billed.kw <= max(pattern) for billed in bill.demands.values())
