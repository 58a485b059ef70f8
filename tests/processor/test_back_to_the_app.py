"""Stripe's page returns to ours, which sends the customer on to their app."""

import pytest
from django.utils import timezone

from billing.payments.paying import start_payment
from tests.processor.steps import AMOUNT, follow


@pytest.fixture
def payment(account, owner, settings):
    settings.APP_RETURN_URLS = ["psoapp://"]
    return start_payment(account, AMOUNT, "card", owner, timezone.now(), pay_ahead=True, return_url="psoapp://paid")


def test_finishing_and_backing_out_both_lead_there(stripe, payment, client):
    follow(payment.pay_url)
    [session] = stripe.all("checkout.session")
    back = f"psoapp://paid?payment_id={payment.pk}"
    assert client.get(session["success_url"])["Location"] == back
    assert client.get(session["cancel_url"])["Location"] == f"{back}&canceled=true"


def test_so_does_a_page_that_cannot_be_opened(stripe, payment, client):
    stripe.is_down = True
    back = client.get(payment.pay_url)["Location"]
    assert back == f"psoapp://paid?payment_id={payment.pk}&error=processor_unavailable"
