"""Our pages and operations, the real SDK, a stand-in for Stripe, and the real webhook view."""

import json
from decimal import Decimal
from pathlib import Path
from uuid import uuid4

import pytest
import stripe as sdk
from django.db import transaction

from billing.autopay.enrolling import start_autopay
from billing.ledger.balances import balance_of
from billing.payments import tasks
from billing.payments.models import Payment, Refund, SavedMethod
from billing.payments.paying import SAVED
from billing.payments.processor import Declined, ProcessorUnavailable
from billing.payments.saved_methods import remove_method
from billing.payments.stripe.client import calling_stripe
from billing.payments.stripe.events import HANDLERS
from billing.payments.stripe.processor import Stripe
from tests import make
from tests.make import TODAY
from tests.payments.stripe_stand_in import LOST_ANSWER, Misfit, fit, sign
from tests.processor.steps import (
    AMOUNT,
    FEE,
    LATER,
    NO_FUNDS,
    PAID,
    TAKEN_BACK,
    TOMORROW,
    checkout,
    deliver,
    endings,
    follow,
    latest,
    ledger,
    post,
    queued_refund,
    save_method,
    start,
)

# Paying at Checkout


def test_a_card_payment_posts_on_the_event_and_not_on_coming_back(stripe, account, page):
    payment, url = checkout(account, "card")
    intent = stripe.pay(url)
    [session] = stripe.all("checkout.session")
    assert (session["amount_total"], session["success_url"]) == (8010, payment.return_url)

    assert page.get(session["success_url"], follow=True).status_code == 200
    assert (latest(payment).status, ledger()) == ("started", [])

    deliver(stripe.take_events())
    assert (latest(payment).status, latest(payment).reference, ledger()) == ("posted", intent["id"], [PAID])


def test_late_news_counts_from_the_local_day_that_the_customer_paid(stripe, account, clock):
    payment, url = checkout(account, "card")
    clock(TODAY, 23)
    stripe.pay(url, error=NO_FUNDS)
    clock(TOMORROW, 1)
    stripe.pay(url)
    clock(LATER)
    assert endings(stripe.events, payment) == {("posted", ("payment", "-80.10", TOMORROW))}


def test_an_evening_payment_is_not_dated_by_utc(stripe, account, clock):
    payment, url = checkout(account, "card")
    clock(TODAY, 23)
    stripe.pay(url)
    clock(LATER)
    assert endings(stripe.events, payment) == {("posted", PAID)}


def test_the_amount_posted_is_what_stripe_took(stripe, account):
    payment, url = checkout(account, "card")
    stripe.all("checkout.session")[0]["amount_total"] = 7999
    stripe.pay(url)
    assert endings(stripe.events, payment) == {("posted", ("payment", "-79.99", TODAY))}


@pytest.mark.parametrize("method", ["card", "bank"])
def test_a_failure_inside_checkout_leaves_the_payment_open_until_it_expires(stripe, account, method):
    payment, url = checkout(account, method)
    stripe.pay(url, error=NO_FUNDS)
    deliver(stripe.events)
    assert latest(payment).status == "started"
    stripe.expire(url)
    assert endings(stripe.events, payment) == {("abandoned",)}


def test_two_tabs_get_one_session(stripe, account):
    payment = start(account, "card")
    assert Stripe().checkout_url(payment) == Stripe().checkout_url(payment)
    assert len(stripe.all("checkout.session")) == 1


@pytest.mark.parametrize(("status", "code"), [(500, "processor_unavailable"), (400, "processor_refused")])
def test_a_page_that_stripe_will_not_open_is_a_refusal(stripe, account, status, code):
    stripe.faults = [status, status]
    with make.refused(code):
        Stripe().checkout_url(start(account, "card"))
    with make.refused(code):
        Stripe().setup_url(start_autopay(account, "card", account.owner, TODAY).saved_method)


# Bank debits


def test_a_debit_is_only_processing_until_it_clears(stripe, account):
    payment, url = checkout(account, "bank")
    stripe.pay(url)
    deliver(stripe.events)
    assert (latest(payment).status, ledger()) == ("processing", [])


def test_a_debit_that_clears_counts_from_the_day_it_was_made(stripe, account, clock):
    payment, url = checkout(account, "bank")
    clock(TOMORROW, 9)
    intent = stripe.pay(url)
    clock(LATER)
    stripe.clear(intent)
    assert endings(stripe.events, payment) == {("posted", ("payment", "-80.10", TOMORROW))}


@pytest.mark.parametrize(
    ("error", "problem", "fees"),
    [
        ({"code": "insufficient_funds"}, "There was not enough money in the account.", [FEE]),
        ({"decline_code": "bank_account_closed"}, "The bank account is closed.", [FEE]),
        ({"network_decline_code": "R20"}, "Our payment service could not complete it.", [FEE]),
        ({"code": "bank_account_unusable"}, "Our payment service can no longer draw from the bank account.", []),
        ({"code": "payment_method_microdeposit_verification_timeout"}, "The bank account was not verified.", []),
    ],
)
def test_a_failed_debit_costs_a_fee_only_if_a_bank_returned_it(stripe, account, clock, error, problem, fees):
    payment, url = checkout(account, "bank")
    intent = stripe.pay(url, microdeposits="verified" in problem)
    clock(LATER)
    stripe.fail_debit(intent, **error)
    assert endings(stripe.events, payment) == {("failed", *fees)}
    deliver(stripe.events)
    assert latest(payment).problem == problem


def test_a_debit_can_be_returned_after_it_has_cleared(stripe, account, clock):
    payment, url = checkout(account, "bank")
    intent = stripe.pay(url)
    clock(LATER)
    stripe.clear(intent)
    stripe.close(stripe.dispute(intent, "insufficient_funds", "lost"), "lost")
    assert endings(stripe.events, payment) == {("returned", PAID, TAKEN_BACK, FEE)}


# Disputes


@pytest.fixture
def charged(stripe, account, clock):
    """A card payment of five days ago, whose one undelivered event is that it succeeded."""
    payment, url = checkout(account, "card")
    intent = stripe.pay(url)
    stripe.events.pop()
    clock(LATER)
    return payment, intent


def test_a_chargeback_of_part_takes_back_that_part_with_no_fee(stripe, charged):
    payment, intent = charged
    stripe.withdraw(stripe.dispute(intent, "duplicate", cents=3000))
    assert endings(stripe.events, payment) == {("returned", PAID, ("adjustment", "30.00", LATER))}


def test_a_chargeback_that_we_win_leaves_the_payment_standing(stripe, charged):
    payment, intent = charged
    dispute = stripe.dispute(intent, "fraudulent")
    backup = transaction.savepoint()
    deliver(stripe.events)
    stripe.close(dispute, "won")
    assert endings(stripe.events, payment) == {("posted", PAID, TAKEN_BACK, ("payment", "-80.10", LATER))}
    # When it has been won before we hear of it, there is nothing to take back.
    transaction.savepoint_rollback(backup)
    assert endings(stripe.events, payment) == {("posted", PAID)}


def test_an_inquiry_takes_nothing(stripe, charged):
    payment, intent = charged
    stripe.close(stripe.dispute(intent, "unrecognized", "warning_needs_response"), "warning_closed")
    assert endings(stripe.events, payment) == {("posted", PAID)}


def test_a_prevented_dispute_counts_only_if_it_took_the_money(stripe, charged):
    payment, intent = charged
    dispute = stripe.dispute(intent, "fraudulent", "prevented")
    assert endings(stripe.events, payment) == {("posted", PAID)}
    stripe.withdraw(dispute)
    assert endings(stripe.events, payment) == {("returned", PAID, TAKEN_BACK)}


def test_an_event_that_we_cannot_look_into_is_asked_for_again(stripe, charged):
    _, intent = charged
    stripe.take_events()
    stripe.dispute(intent, "fraudulent")
    stripe.is_down = True
    deliver(stripe.events, expecting=503)
    assert ledger() == []
    stripe.is_down = False
    deliver(stripe.events)
    assert ledger() == [PAID, TAKEN_BACK]


# Saved methods


def test_a_saved_card_is_known_by_its_label(stripe, account):
    saved = save_method(stripe, account, "card")
    [method] = stripe.all("payment_method")
    assert (saved.status, saved.label) == ("ready", "Visa ending in 4242")
    assert (saved.reference, saved.customer_reference) == (method["id"], method["customer"])


def test_a_bank_account_is_ready_only_once_its_micro_deposits_are_verified(stripe, account):
    saved = start_autopay(account, "bank", account.owner, TODAY).saved_method
    intent = stripe.save(follow(saved.setup_url), microdeposits=True)
    assert endings(stripe.events, saved) == {("pending",)}
    stripe.verify(intent)
    assert endings(stripe.events, saved) == {("ready",)}
    deliver(stripe.events)
    assert latest(saved).label == "Test Bank account ending in 6789"


def test_removing_a_method_detaches_it_though_the_first_answer_is_lost(stripe, account):
    saved = save_method(stripe, account, "card")
    stripe.faults = [LOST_ANSWER]
    remove_method(saved)
    assert latest(saved).status == "removing"
    tasks.resume()
    assert (latest(saved).status, stripe.objects[saved.reference]["customer"]) == ("removed", None)


def test_a_saved_card_posts_on_the_event_and_not_on_stripes_answer(stripe, account):
    save_method(stripe, account, "card")
    payment = start(account, SAVED)
    [intent] = stripe.all("payment_intent")
    assert (intent["status"], intent["amount"]) == ("succeeded", 8010)
    assert (latest(payment).status, ledger()) == ("processing", [])
    assert endings(stripe.events, payment) == {("posted", PAID)}


@pytest.mark.parametrize(
    ("error", "problem"),
    [
        (NO_FUNDS, "There was not enough money in the account."),
        ({"code": "card_declined", "decline_code": "stolen_card"}, "The card was declined."),
        ({"code": "authentication_required"}, "The card's bank wants you to confirm the payment yourself."),
    ],
)
def test_a_declined_saved_card_fails_with_a_reason_and_no_fee(stripe, account, error, problem):
    save_method(stripe, account, "card")
    stripe.decline = error
    payment = latest(start(account, SAVED))
    assert (payment.status, payment.problem) == ("failed", problem)
    assert endings(stripe.events, payment) == {("failed",)}
    with pytest.raises(Declined, match=problem):
        Stripe().charge(payment)


def test_a_method_that_stripe_no_longer_holds_is_declined(stripe, account):
    Stripe().forget(save_method(stripe, account, "card"))
    assert latest(start(account, SAVED)).status == "failed"
    assert stripe.all("payment_intent") == []


def test_a_debit_cancelled_at_stripe_fails_with_no_fee(stripe, account):
    save_method(stripe, account, "bank")
    payment = start(account, SAVED)
    stripe.cancel(*stripe.all("payment_intent"))
    assert endings(stripe.events, payment) == {("failed",)}


def test_a_debit_that_bounced_before_we_heard_of_it_still_costs_its_fee(stripe, account, clock):
    save_method(stripe, account, "bank")
    stripe.faults = [LOST_ANSWER]
    payment = start(account, SAVED)
    clock(LATER)
    stripe.fail_debit(*stripe.all("payment_intent"), code="insufficient_funds")
    tasks.resume()
    assert endings(stripe.events, payment) == {("failed", FEE)}


# Never twice


def test_a_draft_made_again_after_a_restore_is_not_charged_again(stripe, world):
    save_method(stripe, world.account, "bank")
    world.skip_to("2026-08-01")
    backup = transaction.savepoint()
    world.skip_to("2026-08-22")
    transaction.savepoint_rollback(backup)
    world.skip_to("2026-08-23")
    [intent] = stripe.all("payment_intent")
    stripe.clear(intent)
    deliver(stripe.take_events())
    assert (world.entries("payment"), world.balance) == (["-132.90"], 0)


def test_a_payment_that_a_restore_has_forgotten_is_logged(stripe, account, caplog):
    backup = transaction.savepoint()
    intent = stripe.pay(checkout(account, "card")[1])
    transaction.savepoint_rollback(backup)
    deliver(stripe.take_events())
    assert f"Stripe took {intent['id']} for a payment that is not on record" in caplog.text


@pytest.mark.parametrize("fault", [LOST_ANSWER, 409, 429, 500, 503])
def test_a_charge_that_meets_trouble_is_made_once_though_its_key_has_expired(stripe, account, clock, fault):
    save_method(stripe, account, "card")
    stripe.faults = [fault]
    payment = start(account, SAVED)
    assert latest(payment).status == "queued"
    clock(LATER)
    tasks.resume()
    [intent] = stripe.all("payment_intent")
    assert latest(payment).reference == intent["id"]
    assert endings(stripe.events, payment) == {("posted", PAID)}


def test_an_earlier_charge_is_found_behind_a_page_of_others(stripe, account, clock):
    saved = save_method(stripe, account, "card")
    payment = latest(start(account, SAVED))
    for _ in range(100):
        stripe.make("pi", "payment_intent", customer=saved.customer_reference, metadata={})
    clock(LATER)
    assert Stripe().charge(payment) == payment.reference


def test_two_workers_at_once_make_one_charge(stripe, account):
    save_method(stripe, account, "card")
    stripe.faults = [503]
    payment, second_worker = start(account, SAVED), []

    def overlap():
        with pytest.raises(ProcessorUnavailable) as told:
            Stripe().charge(payment)
        second_worker.append(told.value.code)

    stripe.meanwhile = [overlap]
    reference = Stripe().charge(payment)
    assert second_worker == ["processor_unavailable"]
    assert [intent["id"] for intent in stripe.all("payment_intent")] == [reference]


def test_a_wrong_api_key_holds_the_charge_and_is_logged_without_the_key(stripe, account, settings, caplog):
    save_method(stripe, account, "card")
    settings.STRIPE = settings.STRIPE | {"secret_key": "sk_test_mistyped"}
    assert latest(start(account, SAVED)).status == "queued"
    assert "Stripe does not accept STRIPE_SECRET_KEY" in caplog.text
    assert "mistyped" not in caplog.text


# Refunds


def test_a_refund_is_made_once_though_its_key_has_expired(stripe, account, staff, clock):
    made = queued_refund(stripe, account, staff)
    tasks.resume()
    clock(LATER)
    assert Stripe().refund(made) == latest(made).reference
    assert [each["amount"] for each in stripe.all("refund")] == [3000]
    assert (latest(made).status, balance_of(account)) == ("sent", Decimal("-50.10"))


@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_refund_that_fails_is_credit_again_though_we_never_learnt_its_id(stripe, account, staff, clock, is_resumed):
    made = queued_refund(stripe, account, staff)
    stripe.faults = [LOST_ANSWER]
    tasks.resume()
    assert (latest(made).status, latest(made).reference) == ("queued", "")
    clock(LATER)
    stripe.fail_refund(*stripe.all("refund"))
    if is_resumed:
        tasks.resume()
    assert endings(stripe.events, made) == {("failed", PAID, ("refund", "30.00", TODAY), ("reversal", "-30.00", LATER))}


def test_a_refund_that_stripe_refuses_is_credit_again(stripe, account, staff):
    made = queued_refund(stripe, account, staff)
    stripe.dispute(*stripe.all("payment_intent"), "fraudulent")
    tasks.resume()
    assert (latest(made).status, latest(made).problem) == ("failed", "The payment is in dispute.")
    assert balance_of(account) == -AMOUNT


# The endpoint


def test_only_a_fresh_signature_of_the_same_bytes_is_believed(stripe, account):
    stripe.pay(checkout(account, "card")[1])
    body = json.dumps(stripe.events[0]).encode()
    refused = [
        (body, None),
        (body, "nonsense"),
        (body, "t=1,v1=é"),
        (body, sign(body, secret="whsec_another")),
        (body, sign(body, age=310)),
        (body.replace(b"8010", b"9010"), sign(body)),
        (b"\xff", sign(b"\xff")),
        (b"not JSON", sign(b"not JSON")),
    ]
    assert [post(*each) for each in refused] == [400] * 8
    assert ledger() == []
    assert (post(body, sign(body, age=240)), ledger()) == (200, [PAID])


def test_with_no_secret_set_nothing_is_believed(stripe, account, settings):
    stripe.pay(checkout(account, "card")[1])
    body = json.dumps(stripe.events[0]).encode()
    settings.STRIPE = settings.STRIPE | {"webhook_secret": ""}
    assert (post(body, sign(body, secret="")), ledger()) == (400, [])


def test_events_that_are_not_ours_change_nothing(stripe, account):
    simulated = start(account, "card")
    Payment.objects.update(processor="sandbox")
    for token in (None, "order-17", uuid4(), simulated.token):
        metadata = {"portal_token": str(token)} if token else {}
        intent = stripe.make("pi", "payment_intent", amount=500, amount_received=500, metadata=metadata)
        stripe.clear(intent)
        stripe.dispute(intent, "fraudulent")
        stripe.fail_refund(stripe.make("re", "refund", metadata=metadata))
        stripe.emit("setup_intent.succeeded", stripe.make("seti", "setup_intent", metadata=metadata or None))
    stripe.dispute({"id": None, "amount": 500}, "fraudulent")
    stripe.dispute({"id": "pi_unknown", "amount": 500}, "fraudulent")
    deliver([*stripe.events, stripe.events[0] | {"type": "something.new"}])
    assert (latest(simulated).status, ledger()) == ("started", [])
    assert not Refund.objects.exists()
    assert not SavedMethod.objects.exists()


def test_the_docs_name_the_events_that_we_handle_and_the_sdks_api_version():
    docs = (Path(__file__).parents[2] / "docs" / "stripe.md").read_text()
    assert [name for name in [*HANDLERS, sdk.api_version] if f"`{name}`" not in docs] == []
    assert [fit({"type": name}, sdk.Event)["type"] for name in HANDLERS] == list(HANDLERS)


# The stand-in is strict


@pytest.mark.parametrize(
    ("params", "complaint"),
    [
        ({"payment_method_types": ["card"]}, "Unknown .payment_method_types"),
        ({"allowed_payment_method_types": ["cheque"]}, "Invalid .allowed_payment_method_types"),
        ({"line_items": [{"price_data": {"currency": "usd", "unit_amount": 80.1}}]}, "Invalid .*unit_amount"),
        ({"line_items": [{"price_data": {"unit_amount": 8010}}]}, "Missing .*currency"),
    ],
)
def test_the_stand_in_refuses_parameters_that_the_sdk_does_not_describe(params, complaint):
    with calling_stripe() as client, pytest.raises(sdk.InvalidRequestError, match=complaint):
        client.v1.checkout.sessions.create(params)


@pytest.mark.parametrize(
    ("type", "fields"),
    [
        ("payment_intent.bounced", {}),
        ("payment_intent.succeeded", {"amount_paid": 1}),
        ("payment_intent.succeeded", {"status": "paid"}),
        ("payment_intent.payment_failed", {"last_payment_error": {"code": "no_such_code"}}),
    ],
)
def test_the_stand_in_cannot_emit_what_the_sdk_does_not_describe(stripe, type, fields):
    with pytest.raises(Misfit):
        stripe.emit(type, stripe.make("pi", "payment_intent", **fields))
