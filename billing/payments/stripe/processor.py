"""Starting things at Stripe. Nothing here posts money: that waits for a signed event, or for the reconciliation."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import TypeVar

import stripe

from billing.payments.models import Method, Payment, Refund, SavedMethod
from billing.payments.processor import Declined, MethodIsDead, MethodWasRemoved, OurFault, PageRefused
from billing.payments.return_urls import CANCELED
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
                    "cancel_url": f"{payment.return_url}?{CANCELED}=true",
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
                    "cancel_url": f"{saved.return_url}?{CANCELED}=true",
                }
            )
        assert session.url
        return session.url

    def charge(self, payment: Payment) -> str:
        earlier = _earlier_charges(payment)
        standing = [intent for intent in earlier if not _failed_on_our_side(intent)]
        intent = standing[0] if standing else _new_charge(payment, tries_before=payment.spent_keys + len(earlier))
        # An earlier call's debit may have bounced since. That costs a fee, so it is left to its event.
        error = intent.last_payment_error
        if error and reasons.is_customers(error) and not reasons.is_bounce(payment, error):
            raise reasons.decline_for(error)
        if _failed_on_our_side(intent):
            raise OurFault(reasons.for_staff(error))
        return intent.id

    def refund(self, refund: Refund) -> str:
        assert refund.payment
        intent_id = refund.payment.reference
        try:
            earlier = _earlier_refunds(refund)
            with calling_stripe() as client:
                made = next(iter(earlier), None) or client.v1.refunds.create(
                    {"payment_intent": intent_id, "amount": _cents(refund.amount), "metadata": tag(refund)},
                    {"idempotency_key": _key("refund", refund, refund.spent_keys)},
                )
        except OurFault as fault:
            if fault.spends_key and fault.error_code not in reasons.OF_OUR_ACCOUNT:
                # Waiting would not help. As credit again, it can go by check.
                raise Declined(fault.words) from None
            raise
        if reasons.is_undelivered(made):
            raise Declined(reasons.UNDELIVERED)
        return made.id

    def has_made(self, row: Payment | Refund) -> bool:
        if isinstance(row, Refund):
            return bool(_earlier_refunds(row))
        return any(not _failed_on_our_side(intent) for intent in _earlier_charges(row))

    def forget(self, saved: SavedMethod) -> None:
        try:
            with suppress(Declined), calling_stripe() as client:
                client.v1.payment_methods.detach(saved.reference)
        except OurFault as fault:
            # Stripe refuses to detach what is already detached or gone.
            if not fault.spends_key:
                raise


def _earlier_charges(payment: Payment) -> list[stripe.PaymentIntent]:
    assert payment.saved_method
    with calling_stripe() as client:
        listed = client.v1.payment_intents.list({"customer": payment.saved_method.customer_reference, "limit": 100})
        return _made_for(payment, listed)


def _earlier_refunds(refund: Refund) -> list[stripe.Refund]:
    assert refund.payment
    with calling_stripe() as client:
        return _made_for(refund, client.v1.refunds.list({"payment_intent": refund.payment.reference, "limit": 100}))


def _new_charge(payment: Payment, tries_before: int) -> stripe.PaymentIntent:
    saved = payment.saved_method
    assert saved
    if saved.status != SavedMethod.Status.READY:
        raise MethodWasRemoved("The card or bank account was taken off your account first.")
    try:
        with calling_stripe() as client:
            return client.v1.payment_intents.create(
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
                {"idempotency_key": _key("charge", payment, tries_before)},
            )
    except OurFault as fault:
        # Stripe has no code for a method that has been detached.
        if fault.spends_key and not fault.error_code and _is_detached(saved):
            raise MethodIsDead(reasons.NOT_HELD) from None
        raise


def _is_detached(saved: SavedMethod) -> bool:
    with calling_stripe() as client:
        return client.v1.payment_methods.retrieve(saved.reference).customer is None


def _failed_on_our_side(intent: stripe.PaymentIntent) -> bool:
    has_failed = intent.status in ("requires_payment_method", "canceled")
    return has_failed and not reasons.is_customers(intent.last_payment_error)


def _key(action: str, row: Payment | Refund, tries_before: int) -> str:
    return f"{action}-{row.token}-{tries_before}" if tries_before else f"{action}-{row.token}"


@contextmanager
def _opening_checkout() -> Iterator[stripe.StripeClient]:
    try:
        with calling_stripe() as client:
            yield client
    except OurFault as fault:
        raise PageRefused(fault.words) from None
    except Declined as decline:
        raise PageRefused(str(decline)) from None


def _made_for(row: Payment | Refund, listed: stripe.ListObject[Movement]) -> list[Movement]:
    return [each for each in listed.auto_paging_iter() if token_of(each) == row.token]


def _describe(row: Payment | SavedMethod) -> str:
    return f"Electric service, account {row.account}"


def _cents(amount: Decimal) -> int:
    return int(amount * 100)
