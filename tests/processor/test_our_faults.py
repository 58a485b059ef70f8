"""What fails on our side costs the customer nothing.

July's bill is $132.90, due on 22 August. Unpaid, it brings a fee of $1.99 and a cut-off on 2 September.
"""

import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from os import environ

import pytest
import time_machine
from django.test import Client
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from billing.autopay.drafting import make_drafts
from billing.autopay.enrolling import active_autopay, cancel_autopay
from billing.ledger.balances import balance_of
from billing.payments import tasks
from billing.payments.models import Payment
from billing.payments.paying import SAVED, in_parts, start_payment
from billing.payments.reconciliation.models import Discrepancy
from billing.payments.stripe import client
from rig.processes import ROOT
from tests import make
from tests.delivery.steps import figure
from tests.make import TODAY, text_of
from tests.our_word.steps import JULY, NOTICE_DAYS, assert_unharmed, late_fees, post_check, statement, through
from tests.processor.delays import LIMIT, clear_debits, hold_july, sweep_on
from tests.processor.steps import (
    LATER,
    NO_FUNDS,
    checkout,
    deliver,
    follow,
    latest,
    ledger,
    queued_refund,
    save_method,
    start,
)


@pytest.fixture
def held(stripe, world):
    """July's draft, which Stripe has refused for our weekly limit."""
    return hold_july(stripe, world)


@pytest.mark.parametrize("code", [LIMIT, "testmode_charges_only", "parameter_unknown", "resource_missing"])
def test_a_refusal_about_our_account_is_held_and_raises_an_alarm(stripe, account, admin, page, api, code):
    save_method(stripe, account, "bank")
    stripe.refusal = code
    payment = latest(start(account, SAVED))
    assert (payment.status, payment.problem, code in payment.fault) == ("queued", "", True)
    assert figure(admin, "payments_held_up") == (1, True)
    for url in (account.url("home"), payment.get_absolute_url()):
        assert "A problem on our side is holding up your payment of $80.10" in text_of(page.get(url))
    assert api.get(f"/api/v1/accounts/{account}/payments/{payment.pk}/").json()["is_held_up"]


def test_a_held_draft_brings_no_fee_and_no_cut_off_and_is_taken_once(stripe, world, held):
    sweep_on(world, "2026-08-23", "2026-08-31", "2026-09-02")
    stripe.refusal = None
    sweep_on(world, "2026-09-03")
    clear_debits(stripe)
    world.skip_to("2026-09-04")
    assert_unharmed(world)
    assert (len(stripe.all("payment_intent")), latest(held).status) == (1, "posted")
    assert (str(latest(held).paid_date), len(world.told(kind="payment_delayed"))) == ("2026-08-22", 1)


def test_each_wait_is_twice_the_last(stripe, account):
    save_method(stripe, account, "card")
    stripe.refusal = LIMIT
    payment, began_at, attempts = start(account, SAVED), timezone.now(), []
    for minutes in (4, 6, 15, 17, 36, 38):
        with time_machine.travel((began_at + timedelta(minutes=minutes)).timestamp()):
            tasks.resume()
        attempts.append(latest(payment).faulty_attempts)
    assert attempts == [1, 2, 2, 3, 3, 4]


def test_staff_can_try_at_once_and_stripe_does_not_replay_its_refusal(stripe, world, held, admin):
    stripe.refusal = None
    make.operate(admin, Payment, "try-the-delayed-ones-now")
    assert (latest(held).status, figure(admin, "payments_held_up")) == ("processing", (0, False))


@pytest.mark.parametrize(
    "error", [{"code": "processing_error"}, {"code": "card_declined", "decline_code": "issuer_not_available"}]
)
def test_a_bank_that_could_not_be_asked_is_asked_again(stripe, account, clock, error):
    save_method(stripe, account, "card")
    stripe.decline = error
    payment = start(account, SAVED)
    clock(TODAY, 13)
    tasks.resume()
    deliver(stripe.events[::-1])
    deliver(stripe.events)
    assert (latest(payment).status, len(ledger())) == ("posted", 1)


def test_a_debit_that_fails_later_for_our_reason_is_made_again(stripe, account, clock):
    save_method(stripe, account, "bank")
    payment = start(account, SAVED)
    stripe.fail_debit(*stripe.all("payment_intent"), code=LIMIT)
    deliver(stripe.events)
    assert latest(payment).is_held_up
    clock(TODAY, 13)
    tasks.resume()
    deliver(stripe.events)
    clear_debits(stripe)
    assert [each["status"] for each in stripe.all("payment_intent")] == ["requires_payment_method", "succeeded"]
    assert ledger() == [("payment", "-80.10", TODAY)]


def test_a_decline_is_still_the_customers(stripe, world):
    save_method(stripe, world.account, "card")
    stripe.decline = NO_FUNDS
    through(world, "2026-08-01", "2026-08-22", "2026-08-23")
    assert (late_fees(world), bool(active_autopay(world.account))) == (Decimal("1.99"), True)


def test_after_two_weeks_we_give_up_and_the_customer_has_ten_days(stripe, world, held):
    sweep_on(world, "2026-09-01", "2026-09-05")
    assert latest(held).status == "failed"
    assert (str(statement(world).parts[0].due_date), statement(world).parts[0].amount) == ("2026-09-15", JULY)
    assert "Pay $132.90 by Sep 15, 2026" in world.account.notices.get(kind="payment_failed").body
    assert_unharmed(through(world, "2026-09-06", "2026-09-15"))
    assert late_fees(world.skip_to("2026-09-16")) == Decimal("1.99")


def test_staff_can_stop_trying(stripe, world, held, admin):
    make.operate(admin, held, "stop-trying", reason="The limit will not be raised.")
    assert (latest(held).status, str(statement(world).parts[0].due_date)) == ("failed", "2026-09-01")


@pytest.mark.parametrize(("check", "drafted"), [("132.90", []), ("100.00", [3290])])
def test_whoever_pays_in_another_way_meanwhile_is_neither_charged_twice_nor_late(stripe, world, held, check, drafted):
    world.skip_to("2026-08-25")
    post_check(world, check, "2026-08-25")
    stripe.refusal = None
    sweep_on(world, "2026-08-26")
    assert [each["amount"] for each in stripe.all("payment_intent")] == drafted
    if drafted:
        clear_debits(stripe)
    assert_unharmed(through(world, "2026-08-27", "2026-08-31"))
    assert world.balance == 0


def test_nothing_is_drawn_after_autopay_is_turned_off(stripe, world, held):
    stripe.is_down = True
    cancel_autopay(world.account, world.account.owner, world.today)
    stripe.is_down = False
    stripe.refusal = None
    sweep_on(world, "2026-08-23")
    assert (stripe.all("payment_intent"), latest(held).status) == ([], "failed")
    assert_unharmed(world.skip_to("2026-08-24"))


def test_offering_far_more_than_is_owed_buys_no_time(stripe, world):
    save_method(stripe, world.account, "bank")
    world.account.autopays.update(status="cancelled")
    through(world, *NOTICE_DAYS)
    stripe.refusal = LIMIT
    payment = start_payment(world.account, Decimal(900_000), SAVED, world.account.owner, timezone.now(), pay_ahead=True)
    assert (latest(payment).status, latest(payment).excused_to_date) == ("failed", None)


# Checkout


@pytest.mark.parametrize("fault", [400, 500])
def test_a_page_that_will_not_open_on_the_due_date_gives_two_more_days(stripe, world, fault):
    through(world, "2026-08-01", "2026-08-22")
    stripe.faults = [fault]
    refused = Client().get(start(world.account, "card").pay_url)
    assert "no late fee and make no shutoff through Aug 24, 2026" in text_of(refused)
    assert_unharmed(through(world, "2026-08-23", "2026-08-24"))
    assert late_fees(world.skip_to("2026-08-25")) == Decimal("1.99")


def test_our_limit_met_inside_checkout_holds_off_a_cut_off(stripe, world):
    through(world, *NOTICE_DAYS, "2026-08-31", "2026-09-01")
    stripe.pay(checkout(world.account, "bank")[1], error={"code": LIMIT})
    deliver(stripe.events)
    assert not through(world, "2026-09-02", "2026-09-03").is_cut_off
    assert through(world, "2026-09-04", "2026-09-08", "2026-09-09", "2026-09-10").is_cut_off


def test_a_checkout_debit_that_fails_on_our_side_gives_ten_days(stripe, world):
    through(world, "2026-08-01", "2026-08-22")
    intent = stripe.pay(checkout(world.account, "bank")[1])
    deliver(stripe.take_events())
    world.skip_to("2026-08-25")
    stripe.fail_debit(intent, code=LIMIT)
    deliver(stripe.events)
    assert_unharmed(world.skip_to("2026-08-26"))
    assert (world.entries("fee"), str(statement(world).parts[0].due_date)) == ([], "2026-09-04")


# Refunds, silence and size


def test_a_refund_waits_for_our_balance(stripe, account, staff, admin, clock):
    made = queued_refund(stripe, account, staff)
    stripe.refusal = "balance_insufficient"
    tasks.resume()
    assert (latest(made).status, figure(admin, "refunds_held_up")) == ("queued", (1, True))
    stripe.refusal = None
    clock(TODAY, 13)
    tasks.resume()
    assert (latest(made).status, balance_of(account)) == ("sent", Decimal("-50.10"))


def test_a_silent_stripe_is_called_once_for_all_the_payments_that_wait(
    server, stripe, account, admin, clock, monkeypatch
):
    save_method(stripe, account, "card")
    monkeypatch.setattr(client, "SECONDS_TO_ANSWER", 1.1)
    server.may_answer.clear()
    for _ in range(5):
        start(account, SAVED)
    tasks.resume()
    assert (server.unanswered, figure(admin, "silent_services")) == (1, (1, True))

    server.may_answer.set()
    clock(LATER)
    tasks.resume()
    tasks.resume()
    assert (len(stripe.all("payment_intent")), figure(admin, "silent_services")) == (5, (0, False))


def test_a_draft_of_more_than_eight_digits_goes_in_parts(stripe, owner, staff, clock):
    plant = make.business(owner, level=3)
    make.use(plant, "2026-07-01", "2026-08-01", 40_000_000, seconds=1800)
    save_method(stripe, plant, "bank")
    [bill] = make.bill(plant, "2026-08-01")
    make_drafts(plant, bill.due_date)
    cents = [each["amount"] for each in stripe.all("payment_intent")]
    assert sum(cents) == bill.total * 100 > 99_999_999 >= max(cents)


@given(st.decimals("0.50", "99999999.99", places=2) | st.decimals("999999.98", "1000000.50", places=2))
def test_the_parts_add_up_and_each_can_be_charged(amount):
    parts = in_parts(amount)
    assert sum(parts) == amount
    assert all(Decimal("0.50") <= part <= Decimal("999999.99") for part in parts)


# Test mode


def test_production_posts_no_test_mode_money_unless_it_is_allowed(stripe, account, settings):
    stripe.pay(checkout(account, "card")[1])
    settings.PRODUCTION = True
    deliver(stripe.events)
    assert (ledger(), Discrepancy.objects.first().kind) == ([], "test_mode")
    deliver([event | {"livemode": True} for event in stripe.events[:1]])
    assert len(ledger()) == 1


def test_test_mode_money_that_is_allowed_says_that_it_is_simulated(stripe, account, settings):
    settings.PRODUCTION = settings.STRIPE_ALLOW_TEST_MODE = settings.IS_REHEARSAL = True
    stripe.pay(follow(start(account, "card").pay_url))
    deliver(stripe.events)
    assert "(simulated)" in account.notices.get(kind="receipt").subject


@pytest.mark.parametrize(
    ("key", "allowed", "starts"), [("sk_test_a", "", False), ("rk_test_a", "true", True), ("sk_live_a", "", True)]
)
def test_production_does_not_start_with_a_test_key(tmp_path, key, allowed, starts):
    env = environ | {
        "PSO_ENV": "production",
        "PSO_DATA_DIR": str(tmp_path),
        "PSO_SITE_URL": "https://portal.example.com",
        "SECRET_KEY": "k",
        "DATABASE_URL": "postgres://127.0.0.1/unused",
        "REDIS_URL": "redis://127.0.0.1",
        "STRIPE_SECRET_KEY": key,
        "STRIPE_WEBHOOK_SECRET": "whsec",
        "STRIPE_ALLOW_TEST_MODE": allowed,
    }
    done = subprocess.run([sys.executable, "-c", "import pso_portal.settings"], env=env, cwd=ROOT, capture_output=True)
    assert (done.returncode == 0, b"STRIPE_ALLOW_TEST_MODE=true" in done.stderr) == (starts, not starts)
