"""Average Monthly Payment, with corrections, late payments and moves."""

from decimal import Decimal

import pytest

from billing.disputes.disputing import close_dispute
from programs.amp import membership as amp
from tests.make import use
from tests.our_word import steps
from tests.our_word.steps import (
    JULY,
    amp_amount,
    correct_july,
    give_readings,
    high_july,
    leave_on,
    move_home,
    refunded,
    through,
)


def test_amp_estimate_from_a_wrong_bill_falls_when_it_is_corrected(world_with, programs):
    world = world_with(wh=high_july)
    world.skip_to("2026-08-01")
    programs.do("amp")
    correct_july(world)
    world.pay()
    assert amp_amount(world.skip_to("2026-09-01")) <= JULY * Decimal("1.1")


def test_amp_at_the_new_home_goes_by_its_own_readings(world_with, programs, api, vacant):
    world = world_with(wh=3000)
    world.skip_to("2026-08-01").pay()
    programs.do("amp")
    new = move_home(world, api, vacant, "2026-08-03", "2026-08-03")
    give_readings(world, new, "2026-08-03", "2026-11-10", 400)
    world.account = new
    through(world, "2026-08-03", "2026-09-03", "2026-10-03")
    assert amp_amount(world) <= 2 * new.bills.first().total


def test_a_late_check_takes_away_the_arrears_that_amp_spread(world, programs):
    through(world, *steps.NOTICE_DAYS)
    programs.do("amp")
    steps.post_check(world.skip_to("2026-08-25"), "132.90", "2026-08-20")
    steps.assert_unharmed(world)
    assert (amp.still_owed(amp.open_plan(world.account))[1], world.balance) == (0, 0)


def test_a_correction_lowers_the_arrears_that_amp_spread(world_with, programs):
    world = world_with(wh=high_july)
    through(world, *steps.NOTICE_DAYS)
    programs.do("amp")
    correct_july(world)
    # The late fee on the true bill is $1.99.
    assert (amp.still_owed(amp.open_plan(world.account))[1], world.balance) == (JULY + Decimal("1.99"), 0)


def test_a_wrong_bill_from_before_amp_comes_out_of_the_average(world_with, programs):
    world = world_with(wh=lambda at: 4000 if at.month == 11 else 1000, readings_to="2027-01-05")
    for month in ("08", "09", "10", "11", "12"):
        world.skip_to(f"2026-{month}-01").pay()
    programs.do("amp")
    world.skip_to("2027-01-01")
    wrong = world.account.bills.standing().get(start_date="2026-11-01").total
    use(world.account, "2026-11-01", "2026-12-01", 1000)
    totals = [b.total for b in world.account.bills.standing()]
    overpaid = wrong - world.account.bills.standing().get(start_date="2026-11-01").total
    assert world.balance + overpaid == pytest.approx(sum(totals) / 6, abs=Decimal("0.02"))


def test_amp_move_out_then_correction_ends_at_zero(world_with, programs):
    world = world_with(start="2026-07-01", wh=high_july)
    programs.do("amp")
    paid = world.skip_to("2026-08-01").pay().amount
    leave_on(world, "2026-08-10")
    through(world, "2026-08-10", "2026-09-01")
    correct_july(world, 500)
    world.skip_to("2026-09-02")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, paid - sum(b.total for b in world.account.bills.standing()))


def test_a_dispute_upheld_on_amp_comes_off_the_deferred_balance(world_with, programs, staff):
    world = world_with(start="2026-07-01", wh=high_july)
    programs.do("amp")
    world.skip_to("2026-08-01").pay()
    dispute = steps.dispute_july(world, "150")
    close_dispute(dispute, "upheld", "Yes.", staff, world.today, Decimal(150))
    assert (
        world.balance + amp.still_owed(amp.open_plan(world.account))[0]
        == world.account.bills.get().total - 150 - world.account.payments.get().amount
    )


def test_arrears_are_spread_again_when_the_check_that_paid_them_bounces(world, programs):
    steps.through(world, *steps.NOTICE_DAYS)
    programs.do("amp")
    check = steps.post_check(world.skip_to("2026-08-25"), "132.90", "2026-08-20")
    steps.take_back(world.skip_to("2026-08-27"), check)
    world.skip_to("2026-08-28")
    assert (steps.statement(world).past_due, len(steps.cut_off_notices(world))) == (0, 1)


def test_arrears_are_spread_again_when_a_wrong_correction_is_put_right(world, programs):
    steps.through(world, *steps.NOTICE_DAYS)
    programs.do("amp")
    correct_july(world, 300)
    correct_july(world.skip_to("2026-08-24"), 1000)
    assert steps.statement(world).parts == ()


def test_part_of_a_first_month_sets_no_estimate_at_the_new_home(world_with, programs, api, vacant):
    world = world_with(wh=400)
    world.skip_to("2026-08-01").pay()
    programs.do("amp")
    new = move_home(world, api, vacant, "2026-08-03", "2026-08-03")
    type(new).objects.filter(pk=new.pk).update(read_day=1)
    new.refresh_from_db()
    give_readings(world, new, "2026-08-03", "2026-11-10", 400)
    world.account = new
    steps.through(world, "2026-08-03", "2026-09-01", "2026-10-01")
    assert amp_amount(world) <= Decimal("1.3") * new.bills.first().total
