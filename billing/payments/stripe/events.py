"""What each of Stripe's events means for us.

No handler counts on another having run, and each ends in a step that only moves forward. So events can come in any
order, any number of times, and we keep no list of those seen.
"""

import logging
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

import stripe
from stripe.checkout import Session

from accounts.periods import local_time
from billing.payments import outcomes
from billing.payments.models import Method, Payment, Refund, SavedMethod
from billing.payments.refunds import refund_failed
from billing.payments.saved_methods import method_saved
from billing.payments.stripe import reasons
from billing.payments.stripe.client import calling_stripe
from billing.payments.stripe.tags import row_of, token_of

logger = logging.getLogger(__name__)

# A dispute's other statuses are inquiries, which take no money, and "won" and "prevented".
TAKEN_BACK = {"needs_response", "under_review", "appeal_needs_response", "appeal_under_review", "lost"}


def handle(event: stripe.Event, today: date) -> None:
    if handler := HANDLERS.get(event.type):
        handler(event.data.object, _day(event.created), today)


def _checkout_completed(session: Session, on: date, today: date) -> None:
    if payment := row_of(Payment, session):
        reference = str(session.payment_intent)
        if session.payment_status == "paid":
            outcomes.succeeded(payment, today, amount=_dollars(session.amount_total or 0), reference=reference, on=on)
        else:
            outcomes.submitted(payment, today, reference=reference, on=on)


def _checkout_debit_failed(session: Session, on: date, today: date) -> None:
    if payment := row_of(Payment, session):
        _fail(payment, _fetch_intent(session), today)


def _checkout_expired(session: Session, on: date, today: date) -> None:
    if payment := row_of(Payment, session):
        outcomes.abandoned(payment, today)


def _intent_succeeded(intent: stripe.PaymentIntent, on: date, today: date) -> None:
    if payment := row_of(Payment, intent):
        # A debit succeeds days after the customer made it.
        _post(payment, intent, _day(intent.created) if payment.method == Method.BANK else on, today)
    elif token_of(intent):
        logger.error("Stripe took %s for a payment that is not on record. See docs/recovery.md.", intent.id)


def _intent_failed(intent: stripe.PaymentIntent, on: date, today: date) -> None:
    # Inside Checkout the customer can try again. They have left it by the time that micro-deposits fail.
    payment = row_of(Payment, intent)
    if payment and (payment.saved_method_id or reasons.is_unverified(intent.last_payment_error)):
        _fail(payment, intent, today)


def _dispute_changed(dispute: stripe.Dispute, on: date, today: date) -> None:
    if not dispute.payment_intent:
        return
    # A dispute does not carry our token, and may have overtaken all news of its payment.
    intent = _fetch_intent(dispute)
    if not (payment := row_of(Payment, intent)):
        return
    if intent.status == "succeeded":
        _post(payment, intent, _day(intent.created), today)
    if dispute.status == "won":
        outcomes.reinstated(payment, today)
    elif dispute.status in TAKEN_BACK or sum(each.amount for each in dispute.balance_transactions) < 0:
        outcomes.returned(payment, reasons.for_dispute(dispute), today, amount=_dollars(dispute.amount))


def _refund_changed(refund: stripe.Refund, on: date, today: date) -> None:
    if reasons.is_undelivered(refund) and (ours := row_of(Refund, refund)):
        refund_failed(ours, reasons.UNDELIVERED, today)


def _setup_succeeded(intent: stripe.SetupIntent, on: date, today: date) -> None:
    """Checkout can finish days before this, while a bank account waits for its micro-deposits."""
    if saved := row_of(SavedMethod, intent):
        with calling_stripe() as client:
            method = client.v1.payment_methods.retrieve(str(intent.payment_method))
        method_saved(saved, today, reference=method.id, customer_reference=str(intent.customer), label=_label(method))


# Each takes the event's object, the day that it happened, and today.
HANDLERS: dict[str, Callable[[Any, date, date], None]] = {
    "checkout.session.completed": _checkout_completed,
    "checkout.session.async_payment_failed": _checkout_debit_failed,
    "checkout.session.expired": _checkout_expired,
    "payment_intent.succeeded": _intent_succeeded,
    "payment_intent.payment_failed": _intent_failed,
    "payment_intent.canceled": _intent_failed,
    "charge.dispute.created": _dispute_changed,
    "charge.dispute.funds_withdrawn": _dispute_changed,
    "charge.dispute.closed": _dispute_changed,
    "charge.dispute.funds_reinstated": _dispute_changed,
    "refund.failed": _refund_changed,
    "refund.updated": _refund_changed,
    "setup_intent.succeeded": _setup_succeeded,
}


def _post(payment: Payment, intent: stripe.PaymentIntent, on: date, today: date) -> None:
    outcomes.succeeded(payment, today, amount=_dollars(intent.amount_received), reference=intent.id, on=on)


def _fail(payment: Payment, intent: stripe.PaymentIntent, today: date) -> None:
    error = intent.last_payment_error
    outcomes.failed(payment, reasons.for_failure(error), today, bounced=reasons.is_bounce(payment, error))


def _fetch_intent(of: Session | stripe.Dispute) -> stripe.PaymentIntent:
    with calling_stripe() as client:
        return client.v1.payment_intents.retrieve(str(of.payment_intent))


def _label(method: stripe.PaymentMethod) -> str:
    if card := getattr(method, "card", None):
        return f"{'Card' if card.brand == 'unknown' else card.brand.title()} ending in {card.last4}"
    if bank := getattr(method, "us_bank_account", None):
        return f"{bank.bank_name or 'Bank'} account ending in {bank.last4}"
    return method.type.replace("_", " ").title()


def _day(epoch_seconds: int) -> date:
    return local_time(epoch_seconds).date()


def _dollars(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)
