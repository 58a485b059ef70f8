"""Starting things at Stripe. Nothing here posts money: that waits for a signed event."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import TypeVar

import stripe
from django.conf import settings

from accounts.refusals import Refusal
from billing.payments.models import Method, Payment, Refund, SavedMethod
from billing.payments.processor import Declined
from billing.payments.stripe import reasons
from billing.payments.stripe.client import calling_stripe
from billing.payments.stripe.tags import tag, token_of

Movement = TypeVar("Movement", stripe.PaymentIntent, stripe.Refund)

METHOD_TYPES: dict[str, str] = {Method.CARD: "card", Method.BANK: "us_bank_account"}


class Stripe:
    """Two things keep a charge or a refund from happening twice.

    An idempotency key settles calls that overlap. Stripe may forget a key after a day, so each call first looks for
    what an earlier one made. It lists rather than searches, because Stripe's search index lags behind its writes.
    """

    def checkout_url(self, payment: Payment) -> str:
        description = _describe(payment)
        with _opening_checkout() as client:
            session = client.v1.checkout.sessions.create(
                {
                    "mode": "payment",
                    "allowed_payment_method_types": [METHOD_TYPES[payment.method]],
                    "line_items": [
                        {
                            "quantity": 1,
                            "price_data": {
                                "currency": "usd",
                                "unit_amount": _cents(payment.amount),
                                "product_data": {"name": description},
                            },
                        }
                    ],
                    "adaptive_pricing": {"enabled": False},  # Dollars, wherever the customer is.
                    "metadata": tag(payment),
                    "payment_intent_data": {"description": description, "metadata": tag(payment)},
                    "success_url": payment.return_url,
                    "cancel_url": payment.return_url,
                },
                # Two tabs get one session, which can be paid only once.
                {"idempotency_key": f"checkout-{payment.token}"},
            )
        assert session.url
        return session.url

    def setup_url(self, saved: SavedMethod) -> str:
        with _opening_checkout() as client:
            customer = client.v1.customers.create(
                {"description": _describe(saved), "metadata": tag(saved)},
                {"idempotency_key": f"customer-{saved.token}"},
            )
            # A new session each time: our link outlasts any one of them, and none moves money.
            session = client.v1.checkout.sessions.create(
                {
                    "mode": "setup",
                    "allowed_payment_method_types": [METHOD_TYPES[saved.method]],
                    "currency": "usd",
                    "customer": customer.id,
                    "setup_intent_data": {"metadata": tag(saved)},
                    "success_url": saved.return_url,
                    "cancel_url": saved.return_url,
                }
            )
        assert session.url
        return session.url

    def charge(self, payment: Payment) -> str:
        saved = payment.saved_method
        assert saved
        with calling_stripe() as client:
            earlier = client.v1.payment_intents.list({"customer": saved.customer_reference, "limit": 100})
            intent = _made_for(payment, earlier) or client.v1.payment_intents.create(
                {
                    "amount": _cents(payment.amount),
                    "currency": "usd",
                    "customer": saved.customer_reference,
                    "payment_method": saved.reference,
                    "allowed_payment_method_types": [METHOD_TYPES[saved.method]],
                    "confirm": True,
                    "off_session": True,
                    "description": _describe(payment),
                    "metadata": tag(payment),
                },
                {"idempotency_key": f"charge-{payment.token}"},
            )
        # An earlier call's debit may have bounced since. That costs a fee, so it is left to its event.
        if (error := intent.last_payment_error) and not reasons.is_bounce(payment, error):
            raise Declined(reasons.for_failure(error))
        return intent.id

    def refund(self, refund: Refund) -> str:
        assert refund.payment
        intent_id = refund.payment.reference
        with calling_stripe() as client:
            earlier = client.v1.refunds.list({"payment_intent": intent_id, "limit": 100})
            made = _made_for(refund, earlier) or client.v1.refunds.create(
                {"payment_intent": intent_id, "amount": _cents(refund.amount), "metadata": tag(refund)},
                {"idempotency_key": f"refund-{refund.token}"},
            )
        if reasons.is_undelivered(made):
            raise Declined(reasons.UNDELIVERED)
        return made.id

    def forget(self, saved: SavedMethod) -> None:
        # Stripe refuses to detach what is already detached or gone.
        with suppress(Declined), calling_stripe() as client:
            client.v1.payment_methods.detach(saved.reference)


@contextmanager
def _opening_checkout() -> Iterator[stripe.StripeClient]:
    try:
        with calling_stripe() as client:
            yield client
    except Declined:
        advice = f"Choose another way to pay, or call {settings.UTILITY['phone']}."
        raise Refusal("processor_refused", f"Our payment service cannot take this. {advice}") from None


def _made_for(row: Payment | Refund, listed: stripe.ListObject[Movement]) -> Movement | None:
    return next((each for each in listed.auto_paging_iter() if token_of(each) == row.token), None)


def _describe(row: Payment | SavedMethod) -> str:
    return f"Electric service, account {row.account}"


def _cents(amount: Decimal) -> int:
    return int(amount * 100)
