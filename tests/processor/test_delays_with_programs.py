"""Delayed, held, dropped and declined payments, combined with the programs. July is $132.90, due 22 August."""

from decimal import Decimal
from unittest.mock import patch

import pytest
from django.test import Client

from billing.agreements.agreeing import accept
from billing.autopay.enrolling import cancel_autopay
from billing.collections.extensions import extend
from billing.payments import our_faults, tasks
from tests import make
from tests.our_word import steps
from tests.our_word.steps import assert_unharmed, through
from tests.processor.delays import LIMIT, clear_debits, hold_july, pay, save_after_julys_bill, sweep_on, taken
from tests.processor.steps import NO_FUNDS, deliver, follow, latest, save_method


def untried(world, amount):
    with patch("billing.payments.paying.enqueue"):
        payment = pay(world, amount)
    assert payment.is_untried
    return payment


def decline(stripe, payment):
    stripe.decline = NO_FUNDS
    tasks.charge_saved_method(payment.pk)
    stripe.decline = None
    assert latest(payment).status == "failed"


def by_card(stripe, world, amount):
    refusal, stripe.refusal = stripe.refusal, None
    stripe.pay(follow(pay(world, amount, "card").pay_url))
    deliver(stripe.take_events())
    stripe.refusal = refusal


def next_morning(world, day):
    """The daily task runs with the payment, made seconds earlier, still in the queue."""
    world.clock(make.day(day), 6)
    world.today = make.day(day)


def test_untried_at_daily_then_declined_keeps_the_notice(stripe, world):
    save_after_julys_bill(stripe, world, "card")
    through(world, "2026-08-23", "2026-08-31")
    next_morning(world, "2026-09-01")
    payment = untried(world, "134.89")
    world.skip_to("2026-09-01")
    decline(stripe, payment)
    through(world, "2026-09-02", "2026-09-03", "2026-09-04", "2026-09-08")
    assert world.is_cut_off, steps.cut_off_notices(world)


def test_untried_at_daily_then_declined_reconnects_nobody(stripe, world):
    save_after_julys_bill(stripe, world, "card")
    assert through(world, *steps.CUT_OFF_DAYS[1:]).is_cut_off
    next_morning(world, "2026-09-03")
    payment = untried(world, "134.89")
    world.crew_works = False
    world.skip_to("2026-09-03")
    decline(stripe, payment)
    world.work_orders()
    assert world.is_cut_off


def test_untried_down_payment_at_daily_then_declined_starts_no_agreement(stripe, world):
    save_after_julys_bill(stripe, world, "card")
    through(world, "2026-08-23", "2026-08-31")
    next_morning(world, "2026-09-01")
    payment = untried(world, "40")
    world.skip_to("2026-09-01")
    decline(stripe, payment)
    through(world, "2026-09-02", "2026-09-03", "2026-09-04")
    assert (list(world.account.agreements.values_list("status", flat=True)), world.is_cut_off) == ([], True)


def test_held_draft_is_not_dropped_for_an_untried_payment(stripe, world):
    held = hold_july(stripe, world, "card")
    world.skip_to("2026-08-24")
    payment = untried(world, "132.90")
    stripe.refusal = None
    tasks.charge_saved_method(held.pk)
    decline(stripe, payment)
    tasks.resume()
    assert taken(stripe) == [13290]


def test_powerpay_request_outlives_a_page_that_failed_on_its_last_day(stripe, world, programs):
    world.skip_to("2026-08-01")
    assert programs.do("powerpay") is None
    world.skip_to("2026-08-08")
    stripe.faults = [500]
    payment = pay(world, "40", "card")
    Client().get(payment.pay_url)
    assert latest(payment).excused_to_date
    world.skip_to("2026-08-09")
    by_card(stripe, world, "40")
    assert world.account.powerpay_plans.get().status == "active"


def test_amp_with_a_draft_given_up(stripe, world, programs):
    assert programs.do("amp") is None
    held = hold_july(stripe, world)
    sweep_on(world, "2026-08-23", "2026-09-01", "2026-09-06", "2026-09-15")
    stripe.refusal = None
    by_card(stripe, world, held.amount)
    sweep_on(world, "2026-09-17", "2026-09-22", "2026-09-23")
    assert_unharmed(world)
    assert steps.statement(world).amount_due == 0
    world.check()


def test_extension_with_a_held_draft(stripe, world):
    save_method(stripe, world.account, "bank")
    extend(through(world, "2026-08-01", "2026-08-15").account, 10, world.account.owner, world.today)
    stripe.refusal = LIMIT
    sweep_on(world, "2026-08-22", "2026-09-01", "2026-09-02")
    stripe.refusal = None
    sweep_on(world, "2026-09-04")
    clear_debits(stripe)
    assert taken(stripe) == [13290]
    assert_unharmed(world.skip_to("2026-09-05"))


def test_a_customer_on_autopay_is_told_to_pay_what_we_gave_up(stripe, world, staff):
    save_method(stripe, world.account, "bank")
    through(world, "2026-08-01", "2026-08-20")
    stripe.refusal = LIMIT
    held = pay(world, "132.90")
    through(world, "2026-08-22", "2026-08-24")
    our_faults.stop_trying(held, staff, "Limit.", world.today)
    told = steps.latest_notice(world, "payment_failed").body
    assert "do not count on autopay" in told
    assert "Pay $132.90 by Sep 3, 2026" in told


def test_held_instalment_draft_keeps_the_agreement(stripe, world):
    save_after_julys_bill(stripe, world, "bank")
    world.skip_to("2026-08-23")
    agreement = accept(world.account, 4, None, world.account.owner, world.today)
    by_card(stripe, world, agreement.down_payment)
    stripe.refusal = LIMIT
    sweep_on(world, "2026-09-01", "2026-09-22", "2026-09-23", "2026-10-01")
    stripe.refusal = None
    sweep_on(world, "2026-10-02")
    clear_debits(stripe)
    assert latest(world.skip_to("2026-10-03").account.agreements.get()).status == "active"
    assert steps.statement(world).past_due == 0


def test_held_deposit_payment_given_up(stripe, world, staff):
    save_after_julys_bill(stripe, world, "bank")
    steps.charge_cash_deposit(world, "200")
    first = steps.statement(world).parts[0]
    world.skip_to(first.due_date)
    stripe.refusal = LIMIT
    held = pay(world, world.balance)
    through(world, "2026-08-24")
    our_faults.stop_trying(held, staff, "Limit.", world.today)
    through(world, "2026-08-25", "2026-09-02")
    assert_unharmed(world)
    assert steps.statement(world).past_due == 0


def test_correction_up_while_held(stripe, world):
    hold_july(stripe, world)
    steps.correct_july(world.skip_to("2026-08-24"), 1500)
    stripe.refusal = None
    sweep_on(world, "2026-08-25", "2026-08-26", "2026-09-01")
    for part in steps.statement(world).parts:
        sweep_on(world, part.due_date)
    clear_debits(stripe)
    assert (taken(stripe)[0], world.balance) == (13290, 0)
    assert_unharmed(world)


@pytest.mark.parametrize("how", ["move", "leave"])
def test_final_bill_while_held(stripe, world, api, vacant, how):
    hold_july(stripe, world)
    if how == "move":
        steps.move_home(world, api, vacant, "2026-08-25", "2026-08-25")
    else:
        steps.leave_on(world, "2026-08-25")
    sweep_on(world, "2026-08-25", "2026-08-26", "2026-08-28")
    stripe.refusal = None
    sweep_on(world, "2026-08-30")
    sweep_on(world, "2026-09-15", "2026-09-16", "2026-09-17")
    clear_debits(stripe)
    assert taken(stripe)[0] == 13290
    assert world.balance == 0
    assert_unharmed(world)


def refused_debit(stripe, world, amount):
    payment = pay(world, amount, "bank")
    stripe.pay(follow(payment.pay_url), error={"code": LIMIT})
    deliver(stripe.take_events())
    return latest(payment)


def test_powerpay_request_outlives_a_first_debit_that_failed_on_our_side(stripe, world, programs):
    world.skip_to("2026-08-01")
    assert programs.do("powerpay") is None
    payment = pay(world.skip_to("2026-08-06"), "40", "bank")
    intent = stripe.pay(follow(payment.pay_url))
    deliver(stripe.take_events())
    world.skip_to("2026-08-10")
    stripe.fail_debit(intent, code=LIMIT)
    deliver(stripe.take_events())
    assert str(latest(payment).excused_to_date) == "2026-08-20"
    by_card(stripe, world.skip_to("2026-08-11"), "40")
    assert world.account.powerpay_plans.get().status == "active"


def test_joining_powerpay_with_a_held_draft(stripe, world, programs):
    held = hold_july(stripe, world)
    cancel_autopay(world.account, world.account.owner, world.today)
    assert programs.do("powerpay") is None
    by_card(stripe, world, "40")
    stripe.refusal = None
    sweep_on(world, "2026-08-23", "2026-08-24")
    assert (taken(stripe), latest(held).status) == ([4000], "failed")
    assert_unharmed(world)
    world.check()


def test_refused_top_up_keeps_power_on_and_shares_once(stripe, world, programs):
    world.skip_to("2026-08-01")
    assert programs.do("powerpay") is None
    by_card(stripe, world, "40")
    refused_debit(stripe, world.skip_to("2026-08-11"), "50")
    assert not through(world, "2026-08-12", "2026-08-13").cut_off_dates
    by_card(stripe, world, "50")
    assert steps.statement(world).prepaid_debt == Decimal("122.90")


def test_untried_at_each_release_cannot_put_off_a_cut_off(stripe, world):
    save_after_julys_bill(stripe, world, "card")
    through(world, "2026-08-23", "2026-08-31", "2026-09-01")
    world.crew_works = False
    payment = untried(world.skip_to("2026-09-02"), "134.89")
    world.work_orders()
    decline(stripe, payment)
    world.work_orders()
    assert world.is_cut_off, world.refusals


def test_draft_is_not_skipped_for_an_untried_payment_that_is_declined(stripe, world):
    save_method(stripe, world.account, "card")
    world.skip_to("2026-08-01")
    next_morning(world, "2026-08-22")
    payment = untried(world, "500")
    world.skip_to("2026-08-22")
    decline(stripe, payment)
    sweep_on(world, "2026-08-22", "2026-08-23")
    assert taken(stripe) == [13290], steps.late_fees(world)
