"""The charge for a light's unused economic life: sheets 32-4, 33-3 and 41-2.

The town has 200 street lights, put up on 1 July 2021. Each cost $600 and has a life of ten years, so it loses $5 a
month. On 1 July 2026, when these tests start, each has $300 left.
"""

from decimal import Decimal

import pytest

from billing.daily.checking import disagreements
from billing.ledger.adjustments import cancel_entry
from billing.service.moving_out import move_out
from billing.service.stopping import what_stopping_means
from programs.lighting.economic_life import price_of_removal
from programs.lighting.models import FixtureCost
from tests import make
from tests.make import amounts, bill, business, day, operate, text_of
from tests.our_word import steps
from tests.programs.conftest import Programs

JULY_1 = day("2026-07-01")


def enter_cost(fixture="535-B"):
    FixtureCost.objects.create(fixture=fixture, installed_cost=600, life_years=10, source="Test")


class Customer:
    def __init__(self, account, fixture, count, api, admin):
        self.account = account
        self.admin = admin
        self.programs = Programs(api, account)
        account.lights.create(fixture=fixture, count=count, location="Main", installed_date=day("2021-07-01"))

    @property
    def light(self):
        return self.account.lights.filter(removed_date=None).first()

    def ask(self, action="leave", **given):
        return self.programs.do("lighting", action, light=self.light.pk, **given)

    def terms(self, action="leave", **given):
        assert self.ask(action, preview=True, **given) is None
        return " ".join(self.programs.answer["terms"])

    def crew_removes(self, count, **given):
        return text_of(operate(self.admin, self.light, "record-a-removal", count=count, **given))

    def staff_quote(self, charge):
        operate(
            self.admin, self.account.light_removals.first(), "quote-the-charge", charge=charge, working="Our books."
        )

    @property
    def charges(self):
        return [entry.amount for entry in self.account.ledger.filter(kind="adjustment").order_by("pk")]


@pytest.fixture
def town(owner, api, admin, clock):
    clock(JULY_1)
    yield Customer(business(owner, "535", use="city_lights"), "535-B", 200, api, admin)
    assert list(disagreements()) == []


@pytest.fixture
def home(account, api, admin, clock):
    """It has one old area light."""
    clock(JULY_1)
    return Customer(account, "097-A", 1, api, admin)


@pytest.mark.parametrize(
    ("on", "left"),
    [("2026-07-01", 600), ("2026-07-02", 595), ("2036-06-01", 5), ("2036-06-02", 0), ("2040-01-01", 0)],
)
def test_a_lights_cost_is_written_off_by_each_month_that_has_begun(town, on, left):
    enter_cost()
    town.account.lights.update(installed_date=JULY_1)
    assert price_of_removal(town.light, 1, day(on)).amount == left


class TestWithCostsOnFile:
    @pytest.fixture(autouse=True)
    def _cost(self, db):
        enter_cost()

    def test_the_customer_sees_the_figure_and_its_working_first(self, town):
        terms = town.terms(count=10)
        assert "up to $3,000.00" in terms
        assert "cost $600.00 to put up on Jul 1, 2021, and has 60 of its 120 months" in terms
        assert not town.account.light_removals.exists()

    def test_nothing_is_ordered_until_they_agree_to_it(self, town):
        assert town.ask() == "charge_not_accepted"
        assert not town.light.is_removal_wanted
        assert town.ask(accept_charge=True) is None
        assert town.light.is_removal_wanted
        assert "$60,000.00" in town.account.consents.get().text

    def test_it_is_charged_when_the_lights_are_down_and_goes_on_the_next_bill(self, town):
        town.ask(count=10, accept_charge=True)
        assert town.charges == []
        town.crew_removes(10)
        [july] = bill(town.account, "2026-08-01")
        assert july.extras == [("Unused economic life of lights (10)", 3000)]
        assert amounts(july)["lighting"] == "1238.80"  # 190 at $6.52

    def test_it_falls_while_the_lights_wait_for_the_crew(self, town, clock):
        town.ask(count=10, accept_charge=True)
        clock(day("2026-07-10"))
        town.crew_removes(10)
        assert town.charges == [2950]

    def test_it_never_rises_above_what_was_agreed(self, town):
        town.ask(count=10, accept_charge=True)
        FixtureCost.objects.update(installed_cost=900)
        town.crew_removes(10)
        assert town.charges == [3000]

    def test_work_done_in_two_visits_is_charged_once_in_all(self, town):
        town.ask(count=10, accept_charge=True)
        town.crew_removes(4)
        town.crew_removes(9)
        assert (town.charges, town.light.count, town.light.is_removal_wanted) == ([1200, 1800], 187, False)

    def test_lights_that_stayed_up_keep_their_age(self, town):
        town.crew_removes(4)
        town.crew_removes(6)
        assert "up to $300.00" in town.terms(count=1)

    def test_lights_that_we_choose_to_take_down_cost_nothing(self, town):
        town.crew_removes(200)
        assert town.charges == []

    def test_more_than_are_up_cannot_be_asked_for(self, town):
        assert town.ask(count=201, accept_charge=True) == "bad_count"

    def test_a_request_that_is_called_off_costs_nothing(self, town, admin):
        town.ask(accept_charge=True)
        operate(admin, town.account.light_removals.get(), "call-it-off", reason="The council thought again.")
        assert not town.light.is_removal_wanted
        town.crew_removes(1)
        assert town.charges == []


class TestWithNoCostsOnFile:
    def test_the_customer_is_told_that_staff_will_quote_and_the_crew_must_wait(self, town):
        assert "Our staff will quote that charge" in town.terms()
        assert town.ask(accept_charge=True) is None
        assert "has not agreed" in town.crew_removes(200)
        assert (town.light.count, town.light.is_removal_wanted) == (200, False)

    def test_the_quote_is_charged_once_it_is_agreed_and_the_work_is_done(self, town):
        town.ask(count=10)
        town.staff_quote("1,234.56")
        assert town.account.notices.filter(subject="The charge for your lights would be $1,234.56").exists()
        [waiting] = town.programs["lighting"]["details"]["lighting"]["removals"]
        assert (waiting["removal_status"], waiting["charge"]) == ("quoted", "1234.56")
        assert town.ask(count=10) == "charge_not_accepted"
        town.ask(count=10, accept_charge=True)
        town.crew_removes(10)
        assert town.charges == [Decimal("1234.56")]

    def test_a_quote_for_some_lights_does_not_cover_more(self, town):
        town.ask(count=10)
        town.staff_quote("100")
        town.ask(count=200, accept_charge=True)
        assert [each.status for each in town.account.light_removals.all()] == ["to_quote", "called_off"]

    def test_a_request_outlasts_our_taking_down_one_of_the_others(self, town):
        town.ask(count=10)
        town.crew_removes(1)
        town.staff_quote("100")
        assert "up to $100.00" in town.terms(count=10)


class TestAnAreaLight:
    @pytest.fixture(autouse=True)
    def _cost(self, db):
        enter_cost("097-A")

    def test_comes_down_free(self, home):
        assert "There is no charge." in home.terms()
        assert home.ask() is None
        home.crew_removes(1)
        assert home.charges == []

    @pytest.mark.parametrize(("has_failed", "charges"), [("", [300]), ("on", [])])
    def test_is_charged_for_if_an_led_replaces_it_before_it_fails(self, home, has_failed, charges):
        assert home.ask("change", fixture="170", accept_charge=True) is None
        home.crew_removes(1, has_failed=has_failed)
        assert (home.charges, home.light.fixture, home.light.installed_date) == (charges, "170", JULY_1)

    def test_is_not_charged_for_when_service_stops(self, home, owner, clock):
        home.ask("change", fixture="170", accept_charge=True)
        assert "economic life" not in " ".join(what_stopping_means(home.account, JULY_1))
        move_out(home.account, day("2026-07-02"), owner, JULY_1)
        clock(day("2026-07-10"))
        make.use(home.account, "2026-07-01", "2026-07-02")
        assert bill(home.account, "2026-07-10")
        assert (home.charges, home.account.light_removals.get().status) == ([], "called_off")


class TestStoppingService:
    def stop(self, town, owner):
        move_out(town.account, day("2026-08-01"), owner, JULY_1)
        [final] = bill(town.account, "2026-08-01")
        return final

    def test_the_figure_is_given_first_and_charged_with_the_final_bill(self, town, owner):
        enter_cost()
        assert "As of now that is $60,000.00" in " ".join(what_stopping_means(town.account, JULY_1))
        final = self.stop(town, owner)
        assert town.charges == [59_000]
        assert final.amount_due == final.total + 59_000
        assert amounts(final)["lighting"] == "1304.00"

    def test_a_stop_that_is_called_off_costs_nothing(self, town, owner):
        enter_cost()
        move_out(town.account, day("2026-08-01"), owner, JULY_1)
        move_out(town.account, None, owner, JULY_1)
        bill(town.account, "2026-08-01")
        assert (town.charges, town.light.count) == ([], 200)

    def test_no_light_is_charged_for_twice(self, town, owner):
        enter_cost()
        town.ask(count=10, accept_charge=True)
        town.crew_removes(4)
        self.stop(town, owner)
        assert town.charges == [4 * 300, 6 * 295, 190 * 295]

    def test_a_charge_that_staff_cancel_does_not_come_back(self, town, owner, staff):
        enter_cost()
        self.stop(town, owner)
        cancel_entry(town.account.light_removals.get().entry, staff, "Waived", day("2026-08-02"))
        assert town.charges == [59_000]

    def test_the_crew_cannot_take_them_off_the_final_bill(self, town, owner, clock):
        move_out(town.account, day("2026-07-05"), owner, JULY_1)
        clock(day("2026-07-06"))
        assert "end with the final bill" in town.crew_removes(200)

    def test_with_no_costs_on_file_staff_quote_it_and_it_gets_a_due_date(self, town, owner):
        assert "call us first for a quote" in " ".join(what_stopping_means(town.account, JULY_1))
        self.stop(town, owner)
        assert town.charges == []
        town.staff_quote("500")
        entry = town.account.light_removals.get().entry
        assert (entry.amount, entry.due_date) == (500, day("2026-07-22"))

    def test_staff_decide_if_the_stop_was_entered_too_late_for_a_warning(self, town, staff):
        enter_cost()
        bill(town.account, "2026-08-01")
        move_out(town.account, day("2026-08-01"), staff, day("2026-08-05"))
        assert (town.charges, town.account.light_removals.get().status) == ([], "to_quote")

    def test_staff_decide_if_another_customer_takes_the_lights_over(self, town, owner):
        enter_cost()
        move_out(town.account, day("2026-08-01"), owner, JULY_1)
        make.account(premises=town.account.premises, move_in="2026-08-01", kind="business")
        bill(town.account, "2026-08-01")
        assert (town.charges, town.account.light_removals.get().status) == ([], "to_quote")


def test_a_cost_is_only_for_a_fixture_in_the_book(admin):
    given = {"installed_cost": "600", "life_years": 10, "source": "Plant records"}
    assert "has a fixture '999'" in text_of(admin.post("/admin/programs/fixturecost/add/", given | {"fixture": "999"}))
    admin.post("/admin/programs/fixturecost/add/", given | {"fixture": "535-b"})
    assert FixtureCost.objects.get().fixture == "535-B"


def test_powerpay_is_told_that_the_charge_comes_out_of_its_balance(world, api, admin):
    enter_cost("097-A")
    home = Customer(world.account, "097-A", 1, api, admin)
    steps.join_powerpay(world.skip_to("2026-08-01"), home.programs)
    terms = home.terms("change", fixture="170")
    assert ("PowerPay balance" in terms, "next bill" in terms) == (True, False)
