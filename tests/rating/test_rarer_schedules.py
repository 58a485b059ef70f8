"""Contracts, standby, exports and minimum bills. Prices are the sheets', for July 2026."""

import io
import json
from decimal import Decimal

import pytest
from django.core.management import call_command

from accounts.periods import whole_periods
from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from billing.rating.facts import Facts
from billing.rating.notes import rating_notes
from billing.rating.pricing import rate_period, rate_periods
from tests.make import amounts, days, refused, series
from tests.rating.test_business import BOOK, JULY, charges, flat, lines, rated


class TestACustomizedContract:
    """1,000 kW on rate 246 is $17,119.94 of base rate and $17,181.19 of fuel: 4.6104 cents a kWh together."""

    def test_one_that_is_capped_costs_what_the_standard_rate_does(self):
        capped = rated("246", 1000, contract="CCR", contract_per_kwh="0.06")
        assert capped.total == rated("246", 1000).total

    def test_the_fuel_inside_the_cap_bears_no_tax_change_rider(self):
        assert charges("246", 1000, contract="CCR", contract_per_kwh="0.06")["tcr"] == lines("17119.94 * 0.02802")

    def test_the_rider_cannot_lift_one_that_is_just_under_the_cap_over_it(self):
        just_under = rated("246", 1000, contract="CCR", contract_per_kwh="0.046")
        assert just_under.total == rated("246", 1000).total
        assert Decimal(amounts(just_under)["ccr_cap"]) < 0

    def test_one_well_under_the_cap_bears_the_rider_on_its_own_prices(self):
        found = charges("246", 1000, contract="CCR", contract_per_kwh="0.03")
        assert found["tcr"] == lines("22320 * 0.02802")
        assert "ccr_cap" not in found

    @pytest.mark.parametrize("code", ["246", "248"])
    def test_area_lights_still_pay_for_their_fuel(self, code):
        found = charges(code, 1000, contract="CCR", contract_per_kwh="0.03", fixtures="175:40")
        assert found["fca"] == lines("4120 * 0.026949")

    def test_it_cannot_price_standby_service(self):
        with refused("bad_fact", "not for standby"):
            rated("SB-3", 0, contract="CCR", contract_per_kwh="0.03", standby_kw=100, generator_kw=100)


def test_a_quote_keeps_a_standby_contract_that_demand_has_raised():
    summer = days("2026-07-01", "2026-10-01")
    one_outage = Readings(flat(lambda at: 800 * ((at.month, at.day) == (7, 8)), summer))
    facts = Facts(standby_kw=100, generator_kw=1000)
    bills = rate_periods(BOOK, "SB-3", one_outage, whole_periods(summer, 1), facts)
    assert [amounts(bill)["standby"] for bill in bills] == [lines("800 * 7.51")] * 3


@pytest.mark.parametrize(("side", "factor"), [("low_side", "0.9875"), ("high_side", "1.0125")])
def test_transformer_losses_change_exports_the_opposite_way_to_deliveries(side, factor):
    only_exports = Readings(flat(0, JULY), flat(250, JULY))
    bill = rate_period(BOOK, "246", only_exports, JULY, Facts(qf="firm", metering=side))
    assert amounts(bill)["qf_purchase"] == lines(f"{186_000 * Decimal(factor)} * -0.04578")
    assert f"crosses it the other way, and is multiplied by {factor}." in " ".join(rating_notes(bill))


def test_street_lights_count_toward_their_contracts_minimum_bill():
    assert "minimum" not in charges("535", fixtures="535-B:100", minimum_bill=500)
    assert charges("535", fixtures="535-B:100", minimum_bill=700)["minimum"] == "48.00"


def test_an_area_light_does_not_count_toward_another_rates_minimum_bill():
    with_a_light = charges("210", 0.1, minimum_bill=40, fixtures="170")
    assert with_a_light["minimum"] == charges("210", 0.1, minimum_bill=40)["minimum"]


def test_quote_takes_a_short_code_that_is_not_a_number(db, tmp_path):
    file = tmp_path / "usage.csv"
    file.write_bytes(write_csv(Readings(series(JULY, 0))))
    printed = io.StringIO()
    call_command("quote", file, "--rate", "al", "--set", "fixtures=170", "--json", stdout=printed, stderr=io.StringIO())
    [bill] = json.loads(printed.getvalue())["bills"]
    assert bill["lines"][0]["amount"] == "9.04"
