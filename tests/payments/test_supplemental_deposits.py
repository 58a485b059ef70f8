"""Asking for more when the deposit held is inadequate: sheets 102-3 and 102-5.

Each account uses a kilowatt from 1 July 2026. For the home, two bills of $132.90 make a year of $1,564.79, and a cap
of $260.79.
"""

from decimal import Decimal

import pytest

from billing.deposits.interest import held
from billing.deposits.models import DepositInterestRate
from billing.deposits.requiring import accept_alternative, choose_how_to_pay, open_deposits, require_deposit
from billing.deposits.rules import has_earned_it_back
from billing.deposits.security import open_security
from billing.ledger.balances import sum_of
from tests import make
from tests.make import day, operate, refused, text_of
from tests.our_word import steps
from tests.programs.conftest import Programs
from tests.world import World


@pytest.fixture(autouse=True)
def _interest_rates(db):
    for year in (2026, 2027):
        DepositInterestRate.objects.create(year=year, short_percent="3.65", long_percent="7.3", source="Test")


def with_100_held(world):
    steps.charge_cash_deposit(world, "100")
    world.pay()
    return world


@pytest.fixture
def shop(owner, staff, clock):
    """It paid a deposit of $100 on 31 July."""
    world = World(make.business(owner), staff, clock)
    yield with_100_held(world)
    world.check()


@pytest.fixture
def late_home(world):
    """It paid a deposit of $100 on 31 July, paid July's bill late, and has missed August's."""
    steps.through(with_100_held(world), "2026-08-01", "2026-08-23").pay()
    return steps.through(world, "2026-09-01", "2026-09-23")


def raise_to(world, amount, **given):
    given = {"estimated_annual_bill": Decimal(1800)} | given
    return require_deposit(world.account, world.staff, "It is too small.", world.today, amount=Decimal(amount), **given)


def pay_at_once(world):
    choose_how_to_pay(world.account, "cash", world.account.owner, world.today)
    world.pay()


class TestGrounds:
    def test_a_home_with_a_clean_record_is_asked_for_no_more(self, world):
        with refused("has_deposit", "two late payments"):
            raise_to(with_100_held(world), "200")

    def test_a_home_that_was_late_twice_is_told_so_by_letter(self, late_home, admin):
        operate(admin, late_home.account.deposits.get(), "require-a-supplement", reason="Your bills have risen.")
        letter = late_home.account.notices.filter(kind="deposit", channel="letter").latest("pk")
        assert letter.subject == "We need a further deposit of $160.79"
        assert "Your deposit of $100.00 is too small for your bills. This brings it to $260.79." in letter.body
        assert "past due 2 times in the last 12 months" in letter.body

    def test_none_is_asked_without_staff_but_they_can_list_the_likely_ones(self, late_home, admin):
        late_home.skip_to("2026-09-30")
        assert len(open_deposits(late_home.account)) == 1
        steps.ask_for_deposit(World(other := make.account(), late_home.staff, late_home.clock), "100")
        listed = text_of(admin.get("/admin/billing/deposit/?record=troubled"))
        assert late_home.account.number in listed
        assert other.number not in listed

    def test_a_business_that_has_not_earned_a_refund_needs_nothing_on_its_record(self, shop):
        assert raise_to(shop, "250").grounds == "staff"

    def test_one_returned_payment_is_on_a_businesss_record(self, shop):
        steps.take_back(shop, steps.post_check(shop, "20", "2026-07-31"))
        assert "A payment was returned in the last 24 months." in raise_to(shop, "250").basis

    def test_a_business_that_has_earned_a_refund_is_asked_for_no_more(self, shop):
        shop.today = day("2031-07-01")
        with refused("deposit_earned_back"):
            raise_to(shop, "250")

    def test_an_account_that_is_closing_is_asked_for_no_more(self, shop):
        steps.leave_on(shop, "2026-09-01")
        with refused("service_ends"):
            raise_to(shop, "250")


class TestLimits:
    def test_the_cap_is_on_the_deposit_and_its_supplements_together(self, shop):
        assert raise_to(shop, "250").amount == 150
        assert raise_to(shop, "300").amount == 50
        with refused("over_the_cap", "$300.00"):
            raise_to(shop, "300.01")

    def test_a_total_that_is_no_higher_is_refused(self, shop):
        with refused("has_deposit", "$100.00"):
            raise_to(shop, "100")

    def test_a_change_in_service_is_sized_by_the_new_estimate(self, shop):
        supplement = raise_to(shop, "1000", estimated_annual_bill=Decimal(6000), is_service_changing=True)
        assert (supplement.amount, supplement.sized_to_date) == (900, None)

    def test_a_change_in_service_is_no_grounds_at_a_home(self, late_home):
        with refused("needs_estimate"):
            raise_to(late_home, "200", is_service_changing=True)


class TestPaying:
    def test_it_is_spread_over_three_bills_and_has_its_own_receipt(self, shop):
        supplement = raise_to(shop, "250")
        for first in ("2026-08-01", "2026-09-01", "2026-10-01"):
            assert shop.skip_to(first).account.bills.first().extras == [
                ("Part of your $150.00 supplemental deposit", 50)
            ]
            shop.pay()
        assert held(supplement) == 150
        assert "We hold a further $150.00" in steps.latest_notice(shop, "deposit_receipt").body

    def test_paid_at_once_it_is_due_in_21_days_and_brings_no_late_fee(self, shop):
        shop.skip_to("2026-08-01").pay()
        raise_to(shop, "250")
        choose_how_to_pay(shop.account, "cash", shop.account.owner, shop.today)
        assert shop.account.ledger.get(description="Supplemental deposit").due_date == day("2026-08-22")
        steps.through(shop, "2026-08-23", "2026-08-30")
        assert (shop.entries("late_fee"), shop.account.cut_offs.count()) == ([], 0)

    def test_one_bill_can_carry_parts_of_a_deposit_and_of_its_supplement(self, owner, staff, clock):
        shop = World(make.business(owner), staff, clock)
        steps.ask_for_deposit(shop, "90")
        raise_to(shop, "150")
        assert shop.skip_to("2026-08-01").entries("deposit") == ["30.00", "20.00"]
        shop.check()

    def test_a_bond_can_cover_it_while_the_cash_stays_held(self, shop):
        raise_to(shop, "250")
        bond = {"document": "Bond 7", "expiry_date": day("2027-08-01")}
        accept_alternative(shop.account, "surety_bond", shop.staff, "On file", shop.today, **bond)
        assert shop.skip_to("2026-08-01").entries("deposit") == ["100.00"]
        assert open_security(shop.account).held == 100

    def test_the_page_and_the_api_give_the_whole_and_its_parts(self, shop, page, api):
        raise_to(shop, "250")
        shown = text_of(page.get(shop.account.url("deposit")))
        assert "Amount $250.00 We hold $100.00" in shown
        assert "Supplemental deposit: $150.00 It is too small." in shown
        assert "We hold $100.00 of $250.00" in text_of(page.get(shop.account.url("payments")))
        answer = api.get(f"/api/v1/accounts/{shop.account}/deposit/").json()
        assert (answer["amount"], answer["held"], len(answer["options"])) == ("250.00", "100.00", 3)
        assert [(part["amount"], part["is_supplement"]) for part in answer["parts"]] == [
            ("100.00", False),
            ("150.00", True),
        ]


class TestComingBack:
    def test_each_part_earns_interest_from_its_own_day_and_comes_off_the_final_bill(self, shop):
        shop.skip_to("2026-08-01").pay()
        raise_to(shop, "300")
        pay_at_once(shop)
        steps.leave_on(shop, "2026-09-01")
        # At 3.65% a year, $100 earns a cent a day: for 32 days, and twice over for 31.
        assert shop.skip_to("2026-09-01").account.bills.first().extras == [
            ("Your deposit", -100),
            ("Interest on your deposit", Decimal("-0.32")),
            ("Your supplemental deposit", -200),
            ("Interest on your supplemental deposit", Decimal("-0.62")),
        ]
        assert shop.skip_to("2026-09-02").balance == 0

    def test_a_move_settles_both_parts_at_the_old_home(self, late_home, api, vacant):
        raise_to(late_home, "200")
        pay_at_once(late_home)
        new_home = steps.move_home(late_home, api, vacant, "2026-10-01", "2026-10-01")
        late_home.skip_to("2026-10-01")
        assert late_home.entries("deposit") == ["100.00", "100.00", "-100.00", "-100.00"]
        assert not new_home.deposits.filter(is_supplement=True).exists()

    def test_powerpay_takes_what_is_held_and_cancels_the_rest(self, late_home, api):
        late_home.pay()
        raise_to(late_home, "200")
        choose_how_to_pay(late_home.account, "cash", late_home.account.owner, late_home.today)
        programs = Programs(api, late_home.account)
        steps.join_powerpay(late_home, programs)
        assert "Your deposit of $100.00 goes toward your balance." in programs.answer["terms"]
        assert open_deposits(late_home.account) == []
        assert sum_of(late_home.account.ledger.filter(kind="deposit")) == 0

    def test_staff_can_return_a_supplement_alone(self, shop, admin):
        supplement = raise_to(shop, "250")
        pay_at_once(shop)
        operate(admin, supplement, "return-it-now", reason="Your use has fallen.")
        assert (open_security(shop.account).held, shop.balance) == (100, -150)

    def test_a_businesss_refund_limit_counts_its_supplements(self, shop):
        [first] = open_deposits(shop.account)
        raise_to(shop, "19999.99", estimated_annual_bill=Decimal(120_000))
        assert has_earned_it_back(first, day("2031-07-01"))
        raise_to(shop, "20000", estimated_annual_bill=Decimal(120_000))
        assert not has_earned_it_back(first, day("2031-07-01"))


class TestMistakes:
    def test_it_is_withdrawn_when_a_late_mark_that_it_rested_on_is_erased(self, late_home):
        raise_to(late_home, "200")
        choose_how_to_pay(late_home.account, "cash", late_home.account.owner, late_home.today)
        steps.post_check(late_home, "132.90", paid_on="2026-09-20")
        security = open_security(late_home.account)
        assert (security.amount, security.held, late_home.balance) == (100, 100, 0)
        assert steps.latest_notice(late_home, "deposit").subject == "We need less of a deposit"

    @pytest.mark.parametrize(("first", "in_all", "parts"), [("100", "260.79", 2), ("280", "280", 1)])
    def test_it_falls_or_goes_with_a_bill_that_it_was_sized_by(self, account, staff, clock, first, in_all, parts):
        world = World(account, staff, clock, wh=steps.high_july)
        steps.charge_cash_deposit(world, first)
        steps.through(world, "2026-08-01", "2026-08-23", "2026-09-01", "2026-09-23")
        raise_to(world, "400", estimated_annual_bill=None)
        pay_at_once(world)
        steps.correct_july(world)
        security = open_security(account)
        assert (security.amount, security.held, len(security.parts)) == (Decimal(in_all), Decimal(in_all), parts)
        world.check()
