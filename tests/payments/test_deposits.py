from decimal import Decimal

import pytest

from accounts.periods import add_months
from billing.daily.models import DailyException
from billing.deposits.interest import held
from billing.deposits.models import DepositInterestRate
from billing.deposits.requiring import accept_alternative, choose_how_to_pay, require_deposit
from billing.disputes.disputing import open_dispute
from billing.service.moving_out import move_out
from tests import make
from tests.make import day, refused, text_of
from tests.world import World


@pytest.fixture(autouse=True)
def rates(db):
    for year in (2026, 2027):
        DepositInterestRate.objects.create(year=year, short_percent="3.65", long_percent="7.3", source="Test")


def require(world, amount="200"):
    given = {"amount": Decimal(amount), "estimated_annual_bill": Decimal(1800)}
    return require_deposit(world.account, world.staff, "New service.", world.today, **given)


def paid_deposit(world):
    deposit = require(world)
    choose_how_to_pay(world.account, "cash", world.account.owner, world.today)
    world.pay()
    return deposit


def pay_each_month(world, months):
    for _ in range(months):
        world.skip_to(add_months(world.today.replace(day=1), 1)).pay()


def test_it_is_capped_at_a_sixth_of_the_annual_bill(world):
    with refused("over_the_cap", "$300.00"):
        require(world, "300.01")
    with refused("no_history"):
        require_deposit(world.account, world.staff, "New service.", world.today)


def test_three_instalments_then_a_receipt_by_mail(world, page):
    deposit = require(world)
    pay_each_month(world, 4)
    assert (world.entries("deposit"), held(deposit)) == (["66.67", "66.67", "66.66"], 200)
    assert ("10-01", "deposit_receipt") in world.told(channel="letter")
    assert "We hold $200.00" in text_of(page.get(world.account.url("deposit")))


def test_no_late_fee_or_cut_off_is_taken_on_a_deposit(world):
    require(world)
    world.to("2026-08-01").pay("132.90")
    assert world.account.bills.get().late_fee == Decimal("1.99")
    world.to("2026-08-30")
    assert (world.entries("late_fee"), world.account.cut_offs.count()) == ([], 0)


def test_a_deferred_deposit_is_charged_only_once_past_due_on_a_bill_date(world):
    require(world)
    accept_alternative(world.account, "deferred", world.staff, "Good reference", world.today)
    assert world.to("2026-08-31").entries("deposit") == []
    assert world.to("2026-09-01").entries("deposit") == ["200.00"]


def test_alternatives_have_their_conditions(world, staff):
    require(world)
    with refused("wrong_alternative"):
        accept_alternative(world.account, "surety_bond", staff, "x", world.today)
    newcomer, veteran = make.account(), make.account(move_in="2020-01-01", billing_start_date=day("2027-01-01"))
    with refused("bad_guarantor"):
        accept_alternative(
            world.account, "guarantee", staff, "x", world.today, document="L1", guarantor_number=newcomer.number
        )
    accept_alternative(
        world.account, "guarantee", staff, "x", world.today, document="L1", guarantor_number=veteran.number
    )
    world.to("2026-08-23")
    assert (world.entries("deposit"), veteran.notices.get().kind) == ([], "cut_off_copy")


def test_it_is_applied_to_the_final_bill_and_the_rest_refunded(world, owner):
    paid_deposit(world)
    world.to("2026-08-01").pay()
    move_out(world.account, day("2026-09-01"), owner, world.today)
    final = world.to("2026-09-01").account.bills.first()
    # 32 days at 3.65% a year
    assert final.extras == [("Your deposit", -200), ("Interest on your deposit", Decimal("-0.64"))]
    assert final.amount_due == Decimal("-67.74")
    assert world.to("2026-09-02").account.refunds.get().amount == Decimal("67.74")


def test_under_thirty_days_earns_nothing(world, admin):
    deposit = paid_deposit(world)
    world.to("2026-08-01").pay()
    world.skip_to("2026-08-29")
    make.operate(admin, deposit, "return-it-now", reason="Not needed")
    assert world.balance == -200


def test_it_is_withheld_from_the_final_bill_during_a_dispute(world, owner):
    paid_deposit(world)
    open_dispute(world.to("2026-08-01").account.bills.get(), Decimal(50), "High", owner, world.today)
    move_out(world.account, day("2026-08-10"), owner, world.today)
    assert world.to("2026-08-12").account.deposits.get().closed_date is None


def test_after_a_good_year_it_comes_back_and_none_can_be_asked_again(account, staff, clock):
    world = World(account, staff, clock, readings_to="2027-09-01")
    deposit = paid_deposit(world)
    pay_each_month(world, 12)
    assert held(deposit) == 200
    world.skip_to("2027-08-01")
    # 366 days at the long rate of 7.3%
    assert (world.entries("deposit"), world.entries("interest")) == (["200.00", "-200.00"], ["-14.64"])
    with refused("deposit_waived"):
        require(world)
    world.check()


def test_a_business_gets_yearly_interest_and_an_unknown_rate_is_never_zero(owner, staff, clock):
    world = World(make.account(owner, kind="business", billing_start_date=day("2030-01-01")), staff, clock)
    paid_deposit(world)
    DepositInterestRate.objects.filter(year=2027).delete()
    world.skip_to("2027-07-31")
    assert "2027" in DailyException.objects.get().problem
    DepositInterestRate.objects.create(year=2027, short_percent=0, long_percent="7.3", source="Test")
    world.skip_to("2027-07-31")
    assert (world.entries("interest"), world.account.deposits.get().closed_date) == (["-14.60"], None)
    world.check()


def test_a_home_that_is_late_twice_is_asked_for_one_by_letter(world):
    world.to("2026-08-24").pay()
    world.to("2026-09-30")
    # Two 31-day bills of 132.90 make a year of 1,564.79.
    assert world.account.deposits.get().amount == Decimal("260.79")
    assert ("09-30", "deposit") in world.told(channel="letter")
