"""Bank accounts that wait for micro-deposits, and saved methods that have stopped working."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.autopay.enrolling import active_autopay, cancel_autopay, start_autopay
from billing.payments.paying import SAVED, start_payment
from tests.make import TODAY, text_of
from tests.our_word.steps import CUT_OFF_DAYS, NOTICE_DAYS, statement, through
from tests.processor.steps import LATER, PAID, checkout, deliver, endings, follow, latest, save_method, start

TIMED_OUT = {"code": "payment_method_microdeposit_verification_timeout"}


def pay_unverified(stripe, world):
    payment = start_payment(world.account, world.balance, "bank", world.account.owner, timezone.now())
    intent = stripe.pay(follow(payment.pay_url), microdeposits=True)
    deliver(stripe.take_events())
    return intent


def test_the_customer_is_told_to_verify_and_is_shown_where(stripe, account, page, api):
    payment, url = checkout(account, "bank")
    intent = stripe.pay(url, microdeposits=True)
    deliver(stripe.events * 2)
    assert account.notices.get().subject == "Verify your bank account to finish paying $80.10"
    assert "Verify your payment of $80.10 only if you want to pay ahead" in text_of(page.get(account.url("home")))
    assert "Verify my bank account" in text_of(page.get(payment.get_absolute_url()))
    shown = api.get(f"/api/v1/accounts/{account}/payments/{payment.pk}/").json()
    assert shown["awaits_verification"]
    assert follow(shown["checkout_url"]) == f"{stripe.url}/verify/{intent['id']}"


def test_an_unverified_debit_reconnects_nobody_until_it_is_verified(stripe, world):
    through(world, *CUT_OFF_DAYS)
    intent = pay_unverified(stripe, world)
    world.work_orders()
    assert (world.is_cut_off, statement(world).amount_due) == (True, world.balance)
    stripe.verify_debit(intent)
    deliver(stripe.take_events())
    world.work_orders()
    assert not world.is_cut_off


def test_unverified_debits_cannot_put_off_a_cut_off(stripe, world):
    through(world, *NOTICE_DAYS)
    first = pay_unverified(stripe, world)
    through(world, "2026-08-31", "2026-09-01")
    stripe.fail_debit(first, **TIMED_OUT)
    pay_unverified(stripe, world)
    assert (world.skip_to("2026-09-02").cut_off_dates, world.entries("fee")) == (["2026-09-02"], [])


def test_a_verified_debit_counts_from_the_day_it_was_begun(stripe, account, clock):
    payment, url = checkout(account, "bank")
    intent = stripe.pay(url, microdeposits=True)
    deliver(stripe.take_events())
    clock(LATER)
    stripe.verify_debit(intent)
    stripe.clear(intent)
    assert endings(stripe.events, payment) == {("posted", PAID)}


# Set-up


def begin_setup(stripe, account):
    saved = start_autopay(account, "bank", account.owner, TODAY).saved_method
    intent = stripe.save(follow(saved.setup_url), microdeposits=True)
    deliver(stripe.take_events())
    return saved, intent


def test_a_method_that_waits_for_micro_deposits_says_so(stripe, account, page, api, clock):
    _saved, intent = begin_setup(stripe, account)
    clock(LATER)
    assert account.notices.get().subject == "Verify your bank account to turn on autopay"
    assert "Verify my bank account" in text_of(page.get(account.url("autopay")))
    trouble = api.get(f"/api/v1/accounts/{account}/autopay/").json()["trouble"]
    assert follow(trouble["verification_url"]) == f"{stripe.url}/verify/{intent['id']}"


def test_a_failed_set_up_says_that_autopay_is_off_and_how_to_mend_it(stripe, account, page):
    _saved, intent = begin_setup(stripe, account)
    stripe.fail_setup(intent, **TIMED_OUT)
    deliver(stripe.events * 2)
    for told in (account.notices.get(kind="autopay_off").body, text_of(page.get(account.url("autopay")))):
        assert "The bank account was not verified. " in told.replace("\n", " ")
        assert "set it up again" in told
    assert "waiting for our payment service" not in text_of(page.get(account.url("autopay")))


def test_a_failed_change_leaves_the_old_method_on(stripe, account):
    old = save_method(stripe, account, "card")
    stripe.fail_setup(begin_setup(stripe, account)[1], **TIMED_OUT)
    deliver(stripe.events)
    assert active_autopay(account).saved_method == old
    assert "Autopay goes on as it was" in account.notices.get(kind="autopay_off").body


@pytest.mark.parametrize("changes_their_mind", [False, True])
def test_a_second_try_on_the_same_page_still_counts(stripe, account, page, changes_their_mind):
    _saved, intent = begin_setup(stripe, account)
    stripe.fail_setup(intent, code="card_declined")
    deliver(stripe.events)
    if changes_their_mind:
        cancel_autopay(account, account.owner, TODAY)
    stripe.verify(intent)
    deliver(stripe.events[::-1])
    assert bool(active_autopay(account)) != changes_their_mind
    assert "could not set up" not in text_of(page.get(account.url("home")))


# Dead mandates


def a_mandate_ends(stripe, saved):
    stripe.end_mandate(saved.reference)


def the_account_is_blocked(stripe, saved):
    stripe.block(saved.reference, "bank_account_closed")


def a_charge_is_refused(stripe, saved):
    stripe.decline = {"code": "bank_account_unusable"}
    start(saved.account, SAVED)


def a_debit_comes_back(stripe, saved):
    start(saved.account, SAVED)
    stripe.fail_debit(*stripe.all("payment_intent"), code="account_closed")


def a_debit_is_disputed(stripe, saved):
    start(saved.account, SAVED)
    [intent] = stripe.all("payment_intent")
    stripe.clear(intent)
    stripe.dispute(intent, "debit_not_authorized", "lost")


DEATHS = [a_mandate_ends, the_account_is_blocked, a_charge_is_refused, a_debit_comes_back, a_debit_is_disputed]


@pytest.mark.parametrize("death", DEATHS)
def test_a_dead_mandate_turns_autopay_off_and_says_how_to_mend_it(stripe, world, page, api, death):
    saved = save_method(stripe, world.account, "bank")
    world.skip_to("2026-08-01")
    death(stripe, saved)
    deliver(stripe.events * 2)
    assert api.get(f"/api/v1/accounts/{world.account}/autopay/").json()["autopay"] is None
    for told in (world.account.notices.get(kind="autopay_off").body, text_of(page.get(world.account.url("home")))):
        assert "We can no longer use your bank account" in told
        assert "To turn it back on, set it up again" in told
    assert "Test Bank account ending in 6789" in text_of(page.get(world.account.url("autopay")))
    world.skip_to("2026-08-22")
    assert (world.account.payments.filter(channel="autopay").count(), latest(saved).status) == (0, "removed")


def test_setting_it_up_again_pays_the_bill_that_was_to_be_drafted(stripe, world, page):
    saved = save_method(stripe, world.account, "bank")
    world.skip_to("2026-08-01")
    a_mandate_ends(stripe, saved)
    deliver(stripe.take_events())
    save_method(stripe, world.account, "card")
    assert "no longer use" not in text_of(page.get(world.account.url("home")))
    assert world.skip_to("2026-08-22").account.payments.get().amount == Decimal("132.90")


def test_a_lack_of_funds_leaves_autopay_on(stripe, account):
    save_method(stripe, account, "bank")
    start(account, SAVED)
    stripe.fail_debit(*stripe.all("payment_intent"), code="insufficient_funds", network_decline_code="R01")
    deliver(stripe.events)
    assert active_autopay(account)


def test_an_expired_card_turns_autopay_off(stripe, account):
    save_method(stripe, account, "card")
    stripe.decline = {"code": "expired_card"}
    start(account, SAVED)
    assert "The card has expired." in account.notices.get(kind="autopay_off").body
