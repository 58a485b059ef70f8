"""Who may have a contract, standby service or a program, and what leaving one costs."""

from decimal import Decimal

import pytest

from accounts.periods import Month
from accounts.usage.readings import Readings
from billing.enrollment.switching import switch_rate
from billing.ledger.balances import sum_of
from billing.service.moving_out import move_out
from billing.service.stopping import what_stopping_means
from billing.tariffs.library import add_version
from programs.lighting.inventory import add_light
from tests import make
from tests.make import TODAY, amounts, bill, business, day, days, operate, refused, series, use
from tests.programs.conftest import Programs
from tests.programs.test_lighting_and_contracts import enter
from tests.rating.test_business import lines, oge_book

# Thirty percent of 1,000 kW at $10.31 and $4.26.
A_MONTHS_CREDIT = Decimal("4371.00")


def repaid(account):
    return sum_of(account.ledger.filter(kind="adjustment"))


class TestAManufacturer:
    @pytest.fixture
    def plant(self, owner, admin):
        account = business(owner, level=3)
        enter(admin, account, "WSM")
        use(account, "2026-07-01", "2026-09-01", 1_000_000)
        return account

    def test_repays_none_of_a_credit_that_the_minimum_bill_took_back(self, plant, admin):
        use(plant, "2026-08-01", "2026-09-01", 0)
        _july, idle = bill(plant, "2026-09-01")
        operate(admin, plant.contracts.get(), "end-it-early", reason="Closing")
        # The idle month's $2,783.70 of credit left it $2,593.57 short of the minimum.
        assert amounts(idle)["minimum"] == "2593.57"
        assert repaid(plant) == A_MONTHS_CREDIT + Decimal("190.13")

    def test_is_told_the_figure_before_it_stops_service(self, plant):
        bill(plant, "2026-08-01")
        assert "repay all of its credits: $4,371.00 so far." in " ".join(what_stopping_means(plant, TODAY))

    def test_repays_with_its_final_bill(self, plant, owner):
        move_out(plant, day("2026-09-01"), owner, day("2026-07-20"))
        assert repaid(plant) == 0
        july, final = bill(plant, "2026-09-01")
        assert repaid(plant) == 2 * A_MONTHS_CREDIT
        assert final.amount_due == july.total + final.total + 2 * A_MONTHS_CREDIT

    def test_repays_when_its_last_bill_turns_out_to_be_the_final_one(self, plant, staff):
        bill(plant, "2026-08-01")
        move_out(plant, day("2026-08-01"), staff, day("2026-08-03"))
        assert repaid(plant) == A_MONTHS_CREDIT

    def test_repays_less_if_its_final_bill_is_corrected(self, plant, owner):
        move_out(plant, day("2026-08-01"), owner, day("2026-07-20"))
        bill(plant, "2026-08-01")
        use(plant, "2026-07-01", "2026-08-01", 500_000)
        assert repaid(plant) == A_MONTHS_CREDIT / 2

    def test_repays_nothing_once_its_term_has_run(self, plant, owner):
        plant.contracts.update(end_date=day("2026-08-01"))
        move_out(plant, day("2026-08-01"), owner, day("2026-07-20"))
        bill(plant, "2026-08-01")
        assert repaid(plant) == 0


class TestStandbyService:
    def test_cannot_take_a_customized_contract(self, owner, admin):
        plant = business(owner, "SB-3", level=3, standby_kw=1000, generator_kw=1000)
        assert "not for standby" in enter(admin, plant, "CCR")
        assert not plant.contracts.exists()

    def test_cannot_be_taken_under_a_customized_contract(self, owner, admin, staff):
        plant = business(owner, level=3, standby_kw=1000, generator_kw=1000)
        enter(admin, plant, "CCR")
        with refused("conflicts_with_contracts"):
            switch_rate(plant, "SB-3", staff, TODAY, by_staff=True)

    def test_cannot_sell_as_a_qualifying_facility(self, owner, api):
        shop = Programs(api, business(owner, "SB-4", standby_kw=100, generator_kw=200))
        assert shop.do("generation", source="solar", capacity_kw="200", option="non_firm") == "conflicts_with_standby"

    def test_cannot_be_taken_by_a_qualifying_facility(self, owner, api, staff):
        shop = business(owner, standby_kw=100, generator_kw=200)
        assert Programs(api, shop).do("generation", source="solar", capacity_kw="200", option="non_firm") is None
        with refused("conflicts_with_generation"):
            switch_rate(shop, "SB-4", staff, TODAY, by_staff=True)


class TestAFirmSeller:
    """It sends all that its 5 kW can make."""

    def selling(self, owner, start, end):
        account = make.account(owner, move_in=start)
        account.purchase_agreements.create(
            option="firm", source="other", capacity_kw=5, status="permitted", applied_date=start, start_date=start
        )
        make.store(account, Readings(series(days(start, end), 0), series(days(start, end), 5000)))
        return account

    def test_who_leaves_before_any_summer_is_warned_and_repays_the_premium(self, owner, api, clock):
        account = self.selling(owner, "2026-04-01", "2026-06-01")
        clock(day("2026-04-25"))
        programs = Programs(api, account)
        assert programs.do("generation", "leave") is None
        assert "you repay" in " ".join(programs.answer["terms"])
        bill(account, "2026-06-01")
        premium = lines("3600 * 0.04578", "3600 * -0.02695", "3720 * 0.04578", "3720 * -0.02695")
        assert repaid(account) == Decimal(premium)

    @pytest.mark.parametrize("is_entered_late", [False, True])
    def test_who_moves_out_before_any_summer_repays_it_once(self, owner, staff, is_entered_late):
        account = self.selling(owner, "2026-04-01", "2026-05-01")
        if is_entered_late:
            bill(account, "2026-05-01")
        move_out(account, day("2026-05-01"), staff, day("2026-05-03"))
        bill(account, "2026-05-03")
        assert repaid(account) == Decimal(lines("3600 * 0.04578", "3600 * -0.02695"))

    def test_who_has_passed_a_summer_keeps_the_premium_of_the_months_after_it(self, owner):
        account = self.selling(owner, "2026-09-01", "2026-11-01")
        move_out(account, day("2026-11-01"), owner, day("2026-10-20"))
        assert len(bill(account, "2026-11-01")) == 2
        assert repaid(account) == 0


class TestAnOgeSchool:
    def school(self, owner, move_in="2025-11-01"):
        account = business(owner, move_in=move_in, utility="OGE", use="school")
        use(account, "2025-11-01", "2026-11-01", lambda at: 30_000 if 15 <= at.hour < 19 else 5000)
        return account

    def best_bill(self, account):
        return Decimal(amounts(bill(account, "2026-11-01")[11]).get("best_bill", 0))

    @pytest.fixture(autouse=True)
    def _prices(self, db):
        for version in oge_book():
            add_version(version.model_copy(update={"first_month": Month(2025, 1)}))

    def test_gets_the_same_best_bill_credit_whatever_it_rents(self, owner):
        renter = self.school(owner)
        renter.rentals.create(description="Feed", price=600, per="year", start_date=day("2026-10-10"))
        renter.rentals.create(description="Pole", price=100, start_date=day("2025-11-01"), end_date=day("2026-03-01"))
        without = self.best_bill(self.school(owner))
        assert without < -1000
        # Each tax on each bill is rounded.
        assert abs(self.best_bill(renter) - without) < Decimal("0.25")

    @pytest.mark.parametrize(("joined", "has_credit"), [("2022-11-01", False), ("2025-11-01", True)])
    def test_gets_none_if_its_first_year_was_billed_by_another_system(self, owner, joined, has_credit):
        converted = self.school(owner, move_in="2022-11-01")
        converted.billing_start_date = day("2025-11-01")
        converted.save()
        if has_credit:
            converted.enrollments.create(rate_code="PS-SM", start_date=day("2022-11-01"), cause="opening")
        converted.enrollments.create(rate_code="PS-TOU", start_date=day(joined), cause="chosen")
        assert bool(self.best_bill(converted)) == has_credit

    def test_can_have_none_of_psos_programs(self, owner, api, admin, staff):
        school = business(owner, utility="OGE", use="school")
        programs = Programs(api, school)
        for slug in ("amp", "gect", "generation", "lighting", "powerpay"):
            assert programs[slug]["barrier"]["code"] == "other_utility"
        assert "another utility" in enter(admin, school, "CCR")
        with refused("other_utility"):
            add_light(school, "170", 1, "the yard", staff, TODAY)
        curtailment = {
            "account": school.pk,
            "requested_date": TODAY,
            "curtailable_kw": 1500,
            "average_on_peak_kw": 2000,
        }
        assert "another utility" in make.text_of(admin.post("/admin/programs/curtailmentcontract/add/", curtailment))
