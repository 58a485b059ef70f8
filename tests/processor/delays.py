"""Steps for payments that are held up on our side."""

from decimal import Decimal

from django.utils import timezone

from billing.payments import tasks
from billing.payments.paying import SAVED, start_payment
from tests.our_word.steps import through
from tests.processor.steps import deliver, latest, save_method

LIMIT = "charge_exceeds_source_limit"
NOT_LIVE = "testmode_charges_only"


def pay(world, amount, method=SAVED):
    account = world.account
    return latest(start_payment(account, Decimal(amount), method, account.owner, timezone.now(), pay_ahead=True))


def hold_july(stripe, world, method="bank"):
    """July's draft, which Stripe refuses for our account's sake."""
    save_method(stripe, world.account, method)
    stripe.refusal = LIMIT if method == "bank" else NOT_LIVE
    through(world, "2026-08-01", "2026-08-22")
    return world.account.payments.get()


def save_after_julys_bill(stripe, world, method):
    """July's bill then has no draft, and the customer has a saved method to pay it with."""
    world.skip_to("2026-08-01")
    save_method(stripe, world.account, method)


def sweep_on(world, *days):
    for day in days:
        world.skip_to(day)
        tasks.resume()


def taken(stripe):
    return [each["amount"] for each in stripe.all("payment_intent") if each["status"] in ("processing", "succeeded")]


def clear_debits(stripe):
    for intent in stripe.all("payment_intent"):
        if intent["status"] == "processing":
            stripe.clear(intent)
    deliver(stripe.take_events())
