"""The projection, the comparison, the chart, AMP's estimate and PowerPay's days agree with the bill."""

from decimal import Decimal

import pytest

from accounts.periods import Period
from billing.bills.drafting import gather, price_so_far
from billing.comparisons.comparison import compare_rates
from billing.tariffs.library import current_book
from billing.usage.typical import average_bill
from programs.generation.credit import credit_of, release
from programs.lighting.inventory import add_light
from tests import make
from tests.make import amounts, day, days, use
from tests.pricing_cast import (
    choices_on,
    converted,
    exchange,
    history_on,
    projection_on,
    sell_gross,
    start_gross_sale,
    start_net_billing,
)

JULY = days("2026-07-01", "2026-08-01")
AUGUST = days("2026-08-01", "2026-09-01")


def so_far(account, period, until):
    [case] = gather({account: Period(period.start, day(until))})
    return price_so_far(current_book(), case, period)


@pytest.fixture
def near_the_limit(owner):
    """At 1.6 kW, June and July are 2,342.4 kWh, and 2,500 is passed on August 5."""
    account = converted(owner, "020", billed_from="2026-06-01")
    use(account, "2026-06-01", "2026-08-01", 1600)
    make.bill(account, "2026-08-01")
    return account


class TestProjection:
    @pytest.mark.parametrize("today", ["2026-08-03", "2026-08-20"])
    def test_it_is_on_the_rate_that_the_tariff_will_require(self, near_the_limit, today):
        use(near_the_limit, "2026-08-01", today, 1600)
        projected = projection_on(near_the_limit, today).projected_total
        use(near_the_limit, today, "2026-09-01", 1600)
        [bill] = make.bill(near_the_limit, "2026-09-01")
        assert bill.rate_code == "015"
        assert projected == bill.total

    def test_it_counts_a_summer_that_another_system_billed(self, owner):
        account = converted(owner, "020", billed_from="2026-08-01")
        use(account, "2026-06-01", "2026-08-20", 1600)
        projected = projection_on(account, "2026-08-20").projected_total
        use(account, "2026-08-20", "2026-09-01", 1600)
        [bill] = make.bill(account, "2026-09-01")
        assert bill.rate_code == "015"
        assert projected == bill.total

    def test_it_moves_nobody(self, near_the_limit):
        use(near_the_limit, "2026-08-01", "2026-08-20", 1600)
        projection_on(near_the_limit, "2026-08-20")
        assert near_the_limit.enrollments.get().rate_code == "020"

    def test_a_gross_sale_buys_the_whole_load(self, account):
        start_gross_sale(account)
        sell_gross(account, "2026-07-01", "2026-07-20")
        projection = projection_on(account, "2026-07-20")
        sell_gross(account, "2026-07-20", "2026-08-01")
        assert projection.projected_wh == 744_000
        assert projection.projected_total == make.bill(account, "2026-08-01")[0].total

    def test_a_gross_sale_with_no_production_readings_has_none(self, account):
        start_gross_sale(account)
        exchange(account, "2026-07-01", "2026-07-20", taken=0, sent=2000)
        assert projection_on(account, "2026-07-20") is None

    def test_exports_that_were_missed_stay_missing(self, account):
        start_net_billing(account)
        exchange(account, "2026-07-01", "2026-07-06", taken=2000, sent=1000)
        exchange(account, "2026-07-13", "2026-07-20", taken=2000, sent=1000)
        projected = projection_on(account, "2026-07-20").projected_total
        exchange(account, "2026-07-20", "2026-08-01", taken=2000, sent=1000)
        [bill] = make.bill(account, "2026-08-01")
        assert bill.received_wh == 24 * 24_000
        assert projected == bill.total


class TestPastUse:
    def test_the_comparison_of_a_gross_sale_is_its_bill(self, account):
        start_gross_sale(account)
        sell_gross(account, "2026-07-01", "2026-08-01")
        [bill] = make.bill(account, "2026-08-01")
        own_rate = compare_rates(choices_on(account, "2026-08-05")).rates[0]
        assert own_rate.quote.total == bill.total

    def test_the_days_of_a_gross_sale_add_up_to_its_bill(self, account):
        start_gross_sale(account)
        sell_gross(account, "2026-07-01", "2026-08-01")
        [bill] = make.bill(account, "2026-08-01")
        bars, _ = history_on(account, "2026-08-05").by_day(JULY, with_costs=True)
        assert sum(bar.cost for bar in bars) == bill.total

    def test_the_days_of_an_unbilled_period_follow_a_required_move(self, near_the_limit):
        use(near_the_limit, "2026-08-01", "2026-09-01", 1600)
        bars, _ = history_on(near_the_limit, "2026-09-01").by_day(AUGUST, with_costs=True)
        assert sum(bar.cost for bar in bars) == make.bill(near_the_limit, "2026-09-01")[0].total


class TestBillSoFar:
    def test_fixed_charges_accrue_at_a_thirtieth_a_day(self, account):
        use(account, "2026-07-01", "2026-07-16")
        rated, readings = so_far(account, JULY, until="2026-07-16")
        assert amounts(rated)["base"] == "8.50"  # 15/30 of $17.00
        assert readings.delivered.total_wh == 360_000

    def test_a_missing_day_is_estimated(self, account):
        use(account, "2026-07-01", "2026-07-10")
        _, readings = so_far(account, JULY, until="2026-07-11")
        assert readings.delivered.estimated_wh == 24_000

    def test_with_nothing_to_estimate_from_only_fixed_charges_accrue(self, account):
        rated, _ = so_far(account, JULY, until="2026-07-04")
        assert rated.used_wh == 0
        assert amounts(rated)["base"] == "1.70"

    @pytest.mark.parametrize(("until", "rate"), [("2026-08-05", "020"), ("2026-08-06", "015")])
    def test_the_rate_changes_on_the_day_that_the_limit_is_passed(self, near_the_limit, until, rate):
        use(near_the_limit, "2026-08-01", until, 1600)
        rated, _ = so_far(near_the_limit, AUGUST, until)
        assert rated.tariff.rate_code.code == rate

    def test_days_of_estimates_do_not_change_the_rate(self, near_the_limit):
        rated, _ = so_far(near_the_limit, AUGUST, until="2026-08-10")
        assert rated.tariff.rate_code.code == "020"

    def test_a_gross_sale_is_charged_for_its_whole_load(self, account):
        start_gross_sale(account)
        sell_gross(account, "2026-07-01", "2026-07-03")
        rated, readings = so_far(account, JULY, until="2026-07-03")
        assert rated.used_wh == 48_000
        assert readings.received.total_wh == 144_000


class TestAverageBill:
    def test_exports_lower_it_for_net_billing(self, account):
        """The home sends out all that it takes, so no month has energy or fuel to pay for."""
        start_net_billing(account)
        exchange(account, "2026-07-01", "2026-08-01", taken=1000, sent=1000)
        [bill] = make.bill(account, "2026-08-01")
        assert average_bill(account, day("2026-08-05")) == pytest.approx(bill.total, rel=Decimal("0.03"))

    def test_a_surplus_with_no_market_prices_does_not_stop_it(self, account):
        start_net_billing(account)
        exchange(account, "2026-07-01", "2026-08-01", taken=0, sent=1000)
        # With nothing delivered, the $17.00 base charge, RA and the taxes on them are all that is left.
        assert 17 < average_bill(account, day("2026-08-05")) < 20

    def test_a_gross_seller_is_paid_for_its_output(self, account):
        start_gross_sale(account)
        sell_gross(account, "2026-07-01", "2026-08-01")
        [july] = make.bill(account, "2026-08-01")
        # The load is bought at summer prices in July, which is as dear as a month can be.
        assert july.total - 25 < average_bill(account, day("2026-08-05")) < july.total

    def test_lights_cost_the_same_every_month(self, owner, staff):
        town = make.business(owner, "535", use="city_lights")
        add_light(town, "535-B", 10, "Main Street", staff, make.TODAY, day("2026-07-01"))
        [bill] = make.bill(town, "2026-08-01")
        assert average_bill(town, day("2026-08-05")) == bill.total

    def test_readings_count_before_there_is_any_bill(self, owner):
        account = make.account(owner, move_in="2025-12-01", billing_start_date=day("2026-12-01"))
        twin = make.account(owner, move_in="2025-12-01")
        for each in (account, twin):
            use(each, "2025-12-01", "2026-12-01", lambda at: 3000 if at.month in (7, 8) else 500)
        year = sum(bill.total for bill in make.bill(twin, "2026-12-01"))
        assert average_bill(account, day("2026-12-01")) == pytest.approx(year / 12, abs=Decimal("0.10"))

    def test_it_follows_a_move_that_the_use_will_require(self, owner):
        """At 4 kW, June alone passes 2,500 kWh, so the whole year is on the Standard rate."""
        limited = converted(owner, "020", billed_from="2026-06-01")
        standard = make.account(owner, move_in="2026-05-01")
        for each in (limited, standard):
            use(each, "2026-05-01", "2026-06-01", 4000)
        assert average_bill(limited, day("2026-06-01")) == average_bill(standard, day("2026-06-01"))


class TestCorrectedNetBilling:
    @pytest.fixture
    def in_credit(self, account):
        """July's surplus of 2,976 kWh earns $178.56 at 6 cents, and August nets to nothing."""
        start_net_billing(account)
        make.market("2026-07-01", "2026-10-01", 60)
        exchange(account, "2026-07-01", "2026-08-01", taken=1000, sent=5000)
        exchange(account, "2026-08-01", "2026-09-01", taken=1000, sent=1000)
        make.bill(account, "2026-09-01")
        assert credit_of(account) == Decimal("178.56")
        return account

    def test_credit_that_was_paid_out_is_not_spent_again(self, in_credit):
        release(in_credit, day("2026-09-02"))
        exchange(in_credit, "2026-08-01", "2026-09-01", taken=3000, sent=1000)
        assert "nebo_credit" not in amounts(in_credit.bills.standing().first())
        assert credit_of(in_credit) == 0

    def test_credit_that_is_still_there_is_spent(self, in_credit):
        exchange(in_credit, "2026-08-01", "2026-09-01", taken=1500, sent=1000)
        corrected = in_credit.bills.standing().first()
        energy = Decimal(amounts(corrected)["energy"])
        assert Decimal(amounts(corrected)["nebo_credit"]) == -energy
        assert credit_of(in_credit) == Decimal("178.56") - energy

    def test_credit_that_a_later_bill_spent_is_not_spent_again(self, in_credit):
        exchange(in_credit, "2026-09-01", "2026-10-01", taken=5000, sent=0)
        make.bill(in_credit, "2026-10-01")
        exchange(in_credit, "2026-08-01", "2026-09-01", taken=3000, sent=1000)
        assert credit_of(in_credit) == 0
        assert amounts(in_credit.bills.standing().first())["nebo_credit"] == "-178.56"
