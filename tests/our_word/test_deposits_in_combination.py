"""Deposits, with corrections, returns, disputes and final bills."""

from decimal import Decimal

from billing.deposits.interest import held
from billing.deposits.requiring import accept_alternative, choose_how_to_pay, open_deposit, require_deposit
from billing.disputes.disputing import close_dispute
from billing.ledger.balances import sum_of
from billing.payments import outcomes
from tests.our_word import steps
from tests.our_word.steps import (
    JULY,
    correct_july,
    high_july,
    leave_on,
    refunded,
    statement,
    through,
)


def test_a_deposit_sized_on_a_wrong_bill_falls_with_it(world_with, staff):
    world = world_with(wh=high_july)
    world.skip_to("2026-08-01")
    require_deposit(world.account, staff, "Record.", world.today)
    correct_july(world)
    world.skip_to("2026-09-01")
    assert open_deposit(world.account).amount == Decimal("260.79")  # A sixth of 365 days at July's true cost.


def test_a_deposit_check_posted_after_the_final_bill_earns_its_interest(world):
    steps.charge_cash_deposit(world, "260")
    steps.post_check(world, "260", "2026-07-31")
    world.skip_to("2026-08-01")
    leave_on(world, "2026-09-10")
    through(world, "2026-09-01", "2026-09-10")
    steps.post_check(world, "132.90", "2026-08-20")
    assert (sum_of(world.account.ledger.filter(kind="interest")), steps.late_fees(world)) == (Decimal("-1.07"), 0)


def test_a_bounced_deposit_is_not_shown_as_paid(world):
    steps.charge_cash_deposit(world, "260")
    steps.take_back(world, world.pay(method="bank"))
    assert open_deposit(world.account).paid_date is None


def test_a_deposit_on_its_way_at_the_final_bill(world):
    steps.charge_cash_deposit(world, "260")
    debit = steps.start_bank_debit(world, "260")
    leave_on(world, "2026-08-01")
    outcomes.succeeded(debit, world.skip_to("2026-08-01").today)
    through(world, "2026-08-12", "2026-08-23")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, 260 - JULY)


def test_a_deposit_held_for_a_dispute_comes_back_when_it_is_answered(world, staff):
    steps.charge_cash_deposit(world, "260")
    world.pay()
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "50")
    world.pay("82.90")
    leave_on(world, "2026-08-05")
    world.skip_to("2026-08-05").pay(statement(world).amount_due)
    close_dispute(dispute, "upheld", "Yes.", staff, world.skip_to("2026-08-28").today, Decimal(20))
    through(world, "2026-08-29", "2026-08-30")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, 230)


def test_deposit_installments_on_autopay_with_a_correction_and_a_move(world):
    world.turn_on_autopay()
    steps.ask_for_deposit(world, "240")
    through(world, "2026-08-01", "2026-08-22", "2026-09-01")
    correct_july(world, 1200)
    leave_on(world, "2026-09-10")
    through(world, "2026-09-10", "2026-09-22", "2026-10-01", "2026-10-02")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, 0)


def test_a_bounced_deposit_after_the_final_bill_leaves_only_service_and_the_fee(world):
    steps.charge_cash_deposit(world, "260")
    payment = world.pay(method="bank")
    leave_on(world, "2026-08-01")
    steps.take_back(through(world, "2026-08-01", "2026-08-03"), payment)
    fee = sum_of(world.account.ledger.filter(kind="fee"))
    assert (statement(world).amount_due, statement(world).past_due) == (JULY + fee, 0)
    world.pay()
    steps.assert_unharmed(world.skip_to("2026-08-25"))


def test_what_was_paid_above_a_lowered_deposit_counts_toward_the_bills(world_with, staff, owner):
    world = world_with(wh=high_july).skip_to("2026-08-01")
    require_deposit(world.account, staff, "Record.", world.today)
    choose_how_to_pay(world.account, "cash", owner, world.today)
    paid = world.pay().amount
    correct_july(world)

    # A sixth of a year of 31-day bills of $132.90.
    deposit = open_deposit(world.account)
    assert (deposit.amount, held(deposit)) == (Decimal("260.79"), Decimal("260.79"))
    assert world.balance == JULY + Decimal("260.79") - paid


def test_a_deposit_that_is_lowered_and_then_withdrawn_comes_to_nothing(world_with, staff):
    world = world_with(wh=high_july).skip_to("2026-08-01")
    require_deposit(world.account, staff, "Record.", world.today)
    accept_alternative(world.account, "deferred", staff, "Asked.", world.today)
    correct_july(world.skip_to("2026-09-01"))
    steps.post_check(world, "132.90", "2026-08-20")
    assert world.balance == JULY


def test_a_deposit_that_was_lowered_twice_is_right_on_the_final_bill(world_with, staff, owner):
    world = world_with(wh=high_july).skip_to("2026-08-01")
    require_deposit(world.account, staff, "Record.", world.today)
    choose_how_to_pay(world.account, "cash", owner, world.today)
    paid = world.pay().amount
    correct_july(world, 2000)
    correct_july(world, 1000)
    leave_on(world, "2026-08-05")
    steps.through(world, "2026-08-05", "2026-08-06")
    assert (world.balance, refunded(world.account)) == (0, paid - sum(b.total for b in world.account.bills.standing()))
