"""Stripe's news, late or out of order, with refunds, set-ups and cut-offs."""

from decimal import Decimal

from billing.autopay.enrolling import active_autopay, start_autopay
from billing.payments import tasks
from billing.payments.refunds import refund
from tests.make import text_of
from tests.our_word import steps
from tests.our_word.steps import assert_unharmed, through
from tests.processor.delays import pay, sweep_on, taken
from tests.processor.steps import deliver, follow, latest, save_method
from tests.processor.test_reconciliation import reconcile


def pay_by_card(stripe, world, amount):
    payment = pay(world, amount, "card")
    intent = stripe.pay(follow(payment.pay_url))
    deliver(stripe.take_events())
    return latest(payment), intent


def test_a_dashboard_refund_stops_a_held_refund_of_the_same_credit(stripe, world, staff):
    payment, intent = pay_by_card(stripe, world.skip_to("2026-08-01"), "162.90")
    stripe.refusal = "balance_insufficient"
    refund(world.account, Decimal(30), staff, "Overpaid.", world.today, payment)
    stripe.refusal = None
    stripe.refund_in_dashboard(intent, 3000)
    deliver(stripe.take_events())
    sweep_on(world, "2026-08-02")
    assert ([each["amount"] for each in stripe.all("refund")], world.balance) == ([3000], 0)


def test_a_debit_verified_after_a_rightful_cut_off_does_not_make_it_our_mistake(stripe, world):
    through(world, *steps.NOTICE_DAYS, "2026-08-25")
    intent = stripe.pay(follow(pay(world, "134.89", "bank").pay_url), microdeposits=True)
    deliver(stripe.take_events())
    assert through(world, "2026-08-31", "2026-09-01", "2026-09-02").is_cut_off
    world.skip_to("2026-09-03")
    stripe.verify_debit(intent)
    deliver(stripe.take_events())
    world.skip_to("2026-09-09")
    stripe.clear(intent)
    deliver(stripe.take_events())
    assert (world.told(kind="cut_off_mistake"), str(world.account.payments.get().paid_date)) == ([], "2026-09-03")


def test_verifying_as_we_ask_after_autopay_has_drawn_does_not_pay_twice(stripe, world, page):
    save_method(stripe, world.account, "card")
    through(world, "2026-08-01", "2026-08-19")
    stripe.pay(follow(pay(world, "132.90", "bank").pay_url), microdeposits=True)
    deliver(stripe.take_events())
    page.force_login(world.account.owner)
    assert "does not count until you verify" in text_of(page.get(world.account.url("home")))
    world.skip_to("2026-08-22")
    deliver(stripe.take_events())
    assert (taken(stripe), world.balance) == ([13290], 0)
    assert "does not count until you verify" not in text_of(page.get(world.account.url("home")))


def test_a_mandate_that_ends_before_we_hear_of_its_set_up(stripe, world):
    saved = start_autopay(world.account, "bank", world.account.owner, world.today).saved_method
    intent = stripe.save(follow(saved.setup_url))
    stripe.end_mandate(intent["payment_method"])
    deliver(stripe.take_events()[::-1])
    stripe.delivered |= {event["id"] for event in stripe.history}
    reconcile()
    assert active_autopay(world.account) is None


def test_an_unused_set_up_page_that_expires_does_not_fail_the_one_being_verified(stripe, world):
    saved = start_autopay(world.account, "bank", world.account.owner, world.today).saved_method
    follow(saved.setup_url)
    used = stripe.save(follow(saved.setup_url), microdeposits=True)
    deliver(stripe.take_events())
    # Stripe makes a SetupIntent with each session, and cancels it when the session expires.
    unused = stripe.make("seti", "setup_intent", status="canceled", metadata=used["metadata"])
    stripe.emit("setup_intent.canceled", unused)
    deliver(stripe.take_events())
    reconcile()
    assert latest(saved).status == "pending"


def test_a_second_dispute_does_not_say_that_the_payment_stands(stripe, world):
    _, intent = pay_by_card(stripe, world.skip_to("2026-08-01"), "132.90")
    for cents in (3000, 4000):
        stripe.dispute(intent, "fraudulent", cents=cents)
        deliver(stripe.take_events())
    assert not world.account.notices.filter(subject__contains="stands after all").exists()


def test_a_lost_payment_undoes_the_cut_off_and_reconciling_again_says_nothing_more(stripe, world):
    through(world, *steps.NOTICE_DAYS, "2026-08-31")
    stripe.pay(follow(pay(world, "134.89", "card").pay_url))
    assert through(world, "2026-09-01", "2026-09-02").is_cut_off
    reconcile()
    world.work_orders()
    told = world.told()
    reconcile()
    deliver(stripe.events)
    tasks.resume()
    assert (world.is_cut_off, world.told()) == (False, told)
    world.check()


def test_a_dashboard_refund_on_a_closed_account_gets_a_due_date(stripe, world):
    steps.leave_on(world, "2026-08-01")
    _, intent = pay_by_card(stripe, world.skip_to("2026-08-01"), "132.90")
    world.skip_to("2026-08-25")
    stripe.refund_in_dashboard(intent, 5000)
    reconcile()
    reconcile()
    assert [(part.amount, part.due_date > world.today) for part in steps.statement(world).parts] == [(50, True)]
    assert_unharmed(world.skip_to("2026-08-26"))
