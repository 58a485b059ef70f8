"""Paying through the real SDK and the stand-in, and delivering its events to the real webhook view."""

import json
from datetime import timedelta
from decimal import Decimal

from django.db import transaction
from django.test import Client
from django.utils import timezone

from billing.autopay.enrolling import start_autopay
from billing.daily.checking import disagreements
from billing.ledger.models import LedgerEntry
from billing.payments.paying import start_payment
from billing.payments.refunds import refund
from billing.payments.stripe.events import HANDLERS
from tests import make
from tests.make import TODAY
from tests.payments.stripe_stand_in import sign

# 80.10 × 100 is 8009.999… in floating point.
AMOUNT = Decimal("80.10")
TOMORROW, LATER = TODAY + timedelta(days=1), TODAY + timedelta(days=5)
PAID = ("payment", "-80.10", TODAY)
TAKEN_BACK = ("reversal", "80.10", LATER)
FEE = ("fee", "22.00", LATER)  # Sheet 100-4
NO_FUNDS = {"code": "card_declined", "decline_code": "insufficient_funds"}


def start(account, method):
    return start_payment(account, AMOUNT, method, account.owner, timezone.now(), pay_ahead=True)


def follow(link):
    """Where one of our links sends the customer."""
    response = Client().get(link)
    assert response.status_code == 302, make.text_of(response)
    return response.url


def checkout(account, method):
    payment = start(account, method)
    return payment, follow(payment.pay_url)


def save_method(stripe, account, method):
    saved = start_autopay(account, method, account.owner, TODAY).saved_method
    stripe.save(follow(saved.setup_url))
    deliver(stripe.take_events())
    return latest(saved)


def queued_refund(stripe, account, staff):
    """Pay ahead by card, and ask for $30 of it back while Stripe is down, so that the refund is still queued."""
    payment, url = checkout(account, "card")
    stripe.pay(url)
    deliver(stripe.take_events())
    stripe.is_down = True
    made = refund(account, Decimal("30.00"), staff, "Asked for it", TODAY, latest(payment))
    stripe.is_down = False
    return made


sender = Client(enforce_csrf_checks=True)


def post(body, signature):
    headers = {"Stripe-Signature": signature} if signature else {}
    return sender.post("/webhooks/stripe/", body, "application/json", headers=headers).status_code


def deliver(events, expecting=200):
    assert events
    for event in events:
        body = json.dumps(event).encode()
        assert post(body, sign(body)) == expecting


def pay_by_card(stripe, account):
    payment, url = checkout(account, "card")
    intent = stripe.pay(url)
    deliver(stripe.take_events())
    return latest(payment), intent


def latest(row):
    return type(row).objects.get(pk=row.pk)


def ledger():
    return [(entry.kind, str(entry.amount), entry.entry_date) for entry in LedgerEntry.objects.order_by("pk")]


def endings(events, row):
    """Each status and ledger that some order of delivery leads to.

    At every step of every order, all that has come so far comes again and must change nothing.
    """
    found = set()

    def explore(delivered, waiting):
        if not waiting:
            assert list(disagreements()) == []
            found.add((latest(row).status, *ledger()))
        for event in waiting:
            before = transaction.savepoint()
            deliver([event])
            once = type(row).objects.values().get(pk=row.pk), ledger()
            deliver([*delivered, event])
            assert (type(row).objects.values().get(pk=row.pk), ledger()) == once
            explore([*delivered, event], [each for each in waiting if each is not event])
            transaction.savepoint_rollback(before)

    explore([], [event for event in events if event["type"] in HANDLERS])
    return found
