"""Payments that a fault of ours holds up. July's bill is $132.90, due on 22 August, with a cut-off on 2 September."""

import pytest
from django.test import Client

from billing.payments import our_faults
from tests import make
from tests.our_word import steps
from tests.our_word.steps import assert_unharmed, post_check, through
from tests.payments.stripe_stand_in import LOST_ANSWER
from tests.processor.delays import LIMIT, NOT_LIVE, clear_debits, hold_july, pay, save_after_julys_bill, sweep_on, taken
from tests.processor.steps import NO_FUNDS, deliver, follow, latest, save_method


@pytest.mark.parametrize("fault", ["refused", "down"])
def test_a_card_payment_that_we_hold_up_stops_a_cut_off_after_two_returns(stripe, world, fault):
    save_after_julys_bill(stripe, world, "card")
    for _ in range(2):
        steps.take_back(world, post_check(world, "10", "2026-08-01"))
    through(world, "2026-08-23", "2026-08-31", "2026-09-01")
    assert world.account.payment_demands.exclude(cut_off=None).latest("pk").needs_cleared_money
    stripe.refusal, stripe.is_down = NOT_LIVE, fault == "down"
    pay(world, world.balance)
    world.skip_to("2026-09-02")
    assert not world.is_cut_off


def test_a_card_that_expires_while_we_hold_its_draft_brings_no_fee(stripe, world):
    hold_july(stripe, world, "card")
    stripe.refusal, stripe.decline = None, {"code": "expired_card"}
    sweep_on(world, "2026-09-01")
    world.skip_to("2026-09-02")
    assert_unharmed(world)


def test_nobody_is_told_that_nothing_was_taken_while_stripe_is_taking_it(stripe, world, staff):
    held = hold_july(stripe, world)
    stripe.refusal, stripe.faults = None, [LOST_ANSWER]
    sweep_on(world, "2026-08-23")
    deliver(stripe.take_events())
    assert taken(stripe) == [13290]
    with make.refused("under_way"):
        our_faults.stop_trying(held, staff, "The customer called.", world.today)
    sweep_on(world, "2026-08-24")
    assert (latest(held).status, taken(stripe)) == ("processing", [13290])


def test_a_held_draft_does_not_take_the_next_bill_early(stripe, world):
    hold_july(stripe, world)
    post_check(world.skip_to("2026-09-01"), "132.90", "2026-09-01")
    stripe.refusal = None
    sweep_on(world, "2026-09-02")
    assert taken(stripe) == []


def test_a_held_draft_leaves_what_has_since_been_disputed(stripe, world):
    hold_july(stripe, world)
    steps.dispute_july(world.skip_to("2026-08-24"), "100")
    stripe.refusal = None
    sweep_on(world, "2026-08-25")
    assert taken(stripe) == [3290]


def test_a_draft_that_waits_for_a_silent_stripe_is_dropped_once_the_bill_is_paid(stripe, world):
    save_method(stripe, world.account, "bank")
    stripe.is_down = True
    through(world, "2026-08-01", "2026-08-22")
    post_check(world.skip_to("2026-08-24"), "132.90", "2026-08-24")
    stripe.is_down = False
    sweep_on(world, "2026-08-25")
    assert taken(stripe) == []


@pytest.mark.parametrize("how", ["far too much", "declined"])
def test_payments_that_fail_at_once_cannot_put_off_a_cut_off_again_and_again(stripe, world, how):
    save_after_julys_bill(stripe, world, "card")
    through(world, "2026-08-23", "2026-08-31")
    for day in ("01", "02", "03", "04", "08", "09", "10", "11", "14", "15", "16"):
        if world.skip_to(f"2026-09-{day}").is_cut_off:
            break
        if how == "declined":
            stripe.decline = NO_FUNDS
        else:
            stripe.refusal = "amount_too_large"
        assert pay(world, "134.89" if how == "declined" else "900000").status == "failed"
    assert world.is_cut_off


def test_offering_far_too_much_reconnects_nobody(stripe, world):
    save_after_julys_bill(stripe, world, "bank")
    assert through(world, *steps.CUT_OFF_DAYS[1:]).is_cut_off
    stripe.refusal = LIMIT
    assert pay(world, "900000").status == "failed"
    world.work_orders()
    assert world.is_cut_off


def test_fifty_cents_that_fail_do_not_excuse_the_whole_debt(stripe, world):
    through(world, *steps.NOTICE_DAYS, "2026-08-31")
    for day in ("01", "03", "05", "07", "09", "11", "13", "15"):
        if world.skip_to(f"2026-09-{day}").is_cut_off:
            break
        stripe.pay(follow(pay(world, "0.50", "bank").pay_url), error={"code": LIMIT})
        deliver(stripe.take_events())
    assert world.is_cut_off


def test_late_word_that_we_refused_a_payment_undoes_the_cut_off(stripe, world):
    through(world, *steps.NOTICE_DAYS, "2026-08-31", "2026-09-01")
    stripe.pay(follow(pay(world, "134.89", "bank").pay_url), error={"code": LIMIT})
    assert world.skip_to("2026-09-02").is_cut_off
    deliver(stripe.take_events())
    world.work_orders()
    assert not world.is_cut_off


def test_a_held_down_payment_that_is_given_up_keeps_the_agreement(stripe, world):
    save_after_julys_bill(stripe, world, "bank")
    through(world, "2026-08-23", "2026-08-25")
    stripe.refusal = LIMIT
    held = pay(world, "40")
    sweep_on(world, "2026-08-26", "2026-09-01", "2026-09-09", "2026-09-10", "2026-09-18")
    assert (latest(held).status, world.account.agreements.get().status) == ("failed", "active")
    world.check()


def test_a_held_draft_of_a_corrected_bill_takes_the_new_amount(stripe, world_with):
    world = world_with(wh=steps.high_july)
    hold_july(stripe, world)
    steps.correct_july(world.skip_to("2026-08-24"))
    stripe.refusal = None
    sweep_on(world, "2026-08-25")
    clear_debits(stripe)
    assert (taken(stripe), world.balance) == ([13290], 0)
    assert_unharmed(world.skip_to("2026-08-26"))


def test_a_move_while_a_draft_is_held(stripe, world, api, vacant):
    hold_july(stripe, world)
    new = steps.move_home(world, api, vacant, "2026-08-25", "2026-08-25")
    sweep_on(world, "2026-08-25", "2026-08-26", "2026-09-05", "2026-09-06")
    assert_unharmed(world)
    assert not new.late_payments.exists()
    world.check()


def test_a_page_that_fails_a_powerpay_top_up_keeps_the_power_on_for_two_days(stripe, world, programs):
    world.skip_to("2026-08-01")
    assert programs.do("powerpay") is None
    stripe.pay(follow(pay(world, "40", "card").pay_url))
    deliver(stripe.take_events())
    world.skip_to("2026-08-11")
    stripe.faults = [500]
    Client().get(pay(world, "50", "card").pay_url)
    assert not through(world, "2026-08-12", "2026-08-13").is_cut_off
    assert through(world, "2026-08-14", "2026-08-17", "2026-08-18", "2026-08-19").cut_off_dates


def test_giving_up_on_a_payment_against_a_notice_gives_ten_days(stripe, world, staff, page):
    save_after_julys_bill(stripe, world, "bank")
    through(world, "2026-08-23", "2026-08-31")
    stripe.refusal = LIMIT
    our_faults.stop_trying(pay(world, "134.89"), staff, "No.", world.skip_to("2026-09-03").today)
    through(world, "2026-09-04", "2026-09-10", "2026-09-11")
    assert not world.is_cut_off


def test_a_draft_whose_answer_was_lost_is_not_dropped_as_never_taken(stripe, world):
    held = hold_july(stripe, world)
    stripe.refusal, stripe.faults = None, [LOST_ANSWER]
    sweep_on(world, "2026-08-23")
    post_check(world, "132.90", "2026-08-23")
    sweep_on(world, "2026-08-24")
    assert (taken(stripe), latest(held).status) == ([13290], "processing")


def test_giving_up_on_a_down_payment_says_how_long_there_is(stripe, world, staff):
    save_after_julys_bill(stripe, world, "bank")
    through(world, "2026-08-23", "2026-08-25")
    stripe.refusal = LIMIT
    our_faults.stop_trying(pay(world, "40"), staff, "The limit stays.", world.today)
    assert "Sep 4, 2026" in steps.latest_notice(world, "payment_failed").body


def test_a_debit_that_we_drew_late_costs_no_fee_if_it_bounces(stripe, world):
    hold_july(stripe, world)
    stripe.refusal = None
    sweep_on(world, "2026-08-29")
    stripe.fail_debit(*stripe.all("payment_intent"), code="insufficient_funds")
    deliver(stripe.take_events())
    assert_unharmed(world.skip_to("2026-08-31"))
    assert (world.entries("fee"), str(steps.statement(world).parts[0].due_date)) == ([], "2026-09-08")


def test_a_saved_card_that_meets_a_silent_stripe_reconnects(stripe, world):
    save_after_julys_bill(stripe, world, "card")
    assert through(world, *steps.CUT_OFF_DAYS[1:]).is_cut_off
    stripe.is_down = True
    assert pay(world, world.balance).status == "queued"
    world.work_orders()
    assert not world.is_cut_off


def test_a_draft_that_is_made_a_day_late_and_declined_brings_no_fee(stripe, world):
    save_method(stripe, world.account, "card")
    stripe.decline = NO_FUNDS
    through(world, "2026-08-01", "2026-08-23", "2026-08-24")
    assert_unharmed(world)
    assert str(steps.statement(world).parts[0].due_date) == "2026-09-02"
