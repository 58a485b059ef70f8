"""PowerPay, with the debts, disputes and mistakes that come from before it."""

from decimal import Decimal

from billing.collections.history import pay_history
from billing.cutoffs.outlook import outlook
from billing.disputes.disputing import close_dispute
from billing.ledger.adjustments import cancel_entry
from billing.payments import outcomes
from tests.make import day
from tests.our_word import steps
from tests.our_word.steps import (
    JULY,
    autopay_payments,
    correct_july,
    high_july,
    join_powerpay,
    leave_on,
    statement,
    through,
)


def test_a_cut_off_for_a_wrong_bill_comes_off_the_record_after_joining_powerpay(world_with, programs):
    world = world_with(wh=high_july)
    world.skip_to("2026-08-01").pay("132.90")
    assert through(world, *steps.CUT_OFF_DAYS[1:]).is_cut_off
    join_powerpay(world, programs)
    world.work_orders()
    correct_july(world)
    world.skip_to("2026-09-03")
    assert (steps.late_fees(world), pay_history(world.account, world.today).disconnections) == (0, 0)


def test_a_first_40_paid_before_the_due_date_and_posted_after_brings_no_late_fee(world, programs):
    through(world, "2026-08-01", "2026-08-19")
    programs.do("powerpay")
    steps.post_check(through(world, "2026-08-23", "2026-08-24"), "40", "2026-08-20")
    assert statement(world).is_prepaid
    steps.assert_unharmed(world)


def test_a_first_40_paid_before_the_cut_off_and_posted_after_undoes_it(world_with, programs):
    world = world_with(wh=high_july)
    through(world, *steps.NOTICE_DAYS, "2026-08-31")
    programs.do("powerpay")
    assert through(world, "2026-09-01", "2026-09-02").is_cut_off
    steps.post_check(world, "40", "2026-08-31")
    world.skip_to("2026-09-03")
    assert statement(world).is_prepaid
    assert not world.is_cut_off
    assert pay_history(world.account, world.today).disconnections == 0


def test_a_top_up_posted_late_undoes_the_cut_off(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    assert through(world, "2026-08-11", "2026-08-12").is_cut_off
    steps.post_check(world, "50", "2026-08-11")
    world.work_orders()
    steps.assert_unharmed(world)
    assert statement(world).prepaid_debt == JULY - 10


def test_an_overturned_chargeback_of_a_top_up(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    top_up = world.pay("100")
    steps.take_back(world.skip_to("2026-08-12"), top_up)
    assert world.skip_to("2026-08-13").is_cut_off
    outcomes.reinstated(top_up, world.today)
    world.work_orders()
    steps.assert_unharmed(world)
    assert statement(world).prepaid_debt == JULY - 20


def test_a_debit_that_reconnected_and_then_fails_brings_a_new_notice(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    through(world, "2026-08-11", "2026-08-12")
    debit = steps.start_bank_debit(world, "50")
    world.work_orders()
    assert not world.is_cut_off
    outcomes.failed(debit, "No funds.", world.skip_to("2026-08-17").today, bounced=True)
    world.work_orders()
    assert not world.is_cut_off
    world.pay(outlook(world.account, world.today).amount)
    assert not world.skip_to("2026-08-18").is_cut_off


def test_the_amount_named_at_a_powerpay_cut_off_reconnects_days_later(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    through(world, "2026-08-11", "2026-08-12")
    named = world.account.payment_demands.latest("pk").amount
    world.skip_to("2026-08-17").pay(named)
    world.work_orders()
    assert not world.is_cut_off
    assert not world.skip_to("2026-08-18").is_cut_off


def test_an_upheld_dispute_of_a_bill_from_before_lowers_the_old_debt(world, programs, staff):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    join_powerpay(world, programs)
    close_dispute(dispute, "upheld", "Yes.", staff, world.today, Decimal(100))
    assert (statement(world).credit, statement(world).prepaid_debt) == (40, JULY - 100)


def test_a_disputed_old_debt_is_not_also_held_back_from_the_days(world, programs):
    steps.dispute_july(world.skip_to("2026-08-01"), "100")
    join_powerpay(world, programs)
    world.skip_to("2026-08-25")
    assert statement(world).credit < -50
    assert statement(world).top_up_needed > 0


def test_a_statement_raised_and_put_back_leaves_no_old_debt(world_with, programs):
    world = world_with(start="2026-07-01")
    join_powerpay(world, programs, "200")
    before = statement(world.skip_to("2026-08-01"))
    correct_july(world, 2000)
    correct_july(world, 1000)
    assert (statement(world).credit, statement(world).prepaid_debt) == (before.credit, 0)


def test_leaving_with_old_debt_then_autopay_and_a_correction(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    world.skip_to("2026-08-11")
    programs.do("powerpay", "leave")
    world.turn_on_autopay()
    correct_july(world, 800)
    through(world, "2026-08-12", "2026-08-23", "2026-09-01", "2026-09-22", "2026-09-23")
    steps.assert_unharmed(world)
    assert autopay_payments(world) == [("2026-09-22", sum(b.total for b in world.account.bills.standing()) - 40)]


def test_a_powerpay_final_bill_with_old_debt_has_one_date_and_ends_at_zero(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    leave_on(world, "2026-08-06")
    final = world.skip_to("2026-08-06").account.bills.first()
    assert statement(world).parts == ((JULY + final.total - 40, day("2026-08-27")),)
    assert final.amount_due == world.balance
    world.skip_to("2026-08-27").pay()
    steps.assert_unharmed(world.skip_to("2026-08-28"))


def test_a_medical_notice_brings_a_powerpay_home_back_on(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    through(world, "2026-08-11", "2026-08-12")
    assert programs.do("medical") is None
    world.work_orders()
    assert not world.is_cut_off
    assert (statement(world.skip_to("2026-08-24")).past_due, steps.late_fees(world)) == (0, 0)


def test_a_debit_for_july_on_its_way_when_joining(world, programs):
    debit = steps.start_bank_debit(world.skip_to("2026-08-01"), "132.90")
    join_powerpay(world, programs)
    outcomes.succeeded(debit, world.today)
    assert (statement(world).credit, statement(world).prepaid_debt) == (40, 0)


def test_an_estimated_statement_put_right_downward_brings_the_power_back(world_with, programs):
    world = world_with(start="2026-07-01", wh=lambda at: 1500 if at.month == 7 else 1000)
    join_powerpay(world, programs, "200")
    assert through(world, "2026-08-01", "2026-08-04", "2026-08-05").is_cut_off
    correct_july(world)
    world.work_orders()
    steps.assert_unharmed(world)


def test_a_canceled_credit_goes_back_onto_the_old_debt(world, programs, staff):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    join_powerpay(world, programs)
    close_dispute(dispute, "upheld", "Yes.", staff, world.today, Decimal(100))
    cancel_entry(
        world.account.ledger.get(kind="adjustment"), staff, "Wrong account.", world.skip_to("2026-08-03").today
    )
    world.skip_to("2026-08-04")
    assert (world.is_cut_off, steps.statement(world).prepaid_debt) == (False, JULY)


def test_a_bill_from_before_can_be_corrected_again_and_again(world, programs):
    join_powerpay(world.skip_to("2026-08-01"), programs)
    for wh in (500, 1000, 500, 1500, 1000):
        correct_july(world, wh)
    assert (steps.statement(world).credit, steps.statement(world).prepaid_debt) == (40, JULY)
