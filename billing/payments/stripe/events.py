"""What each of Stripe's events means for us.

Events can come in any order, any number of times, and we keep no list of those seen. A success is believed as it
stands. Anything that a later event could overturn is only a cue to ask Stripe how things stand now.
"""

import logging
from collections.abc import Callable
from datetime import date
from typing import Any

import stripe
from django.conf import settings
from stripe.checkout import Session

from billing.payments import outcomes
from billing.payments.models import Payment, SavedMethod
from billing.payments.processor import Declined, OurFault
from billing.payments.reconciliation.models import Discrepancy, note_discrepancy
from billing.payments.stripe import following, reasons
from billing.payments.stripe.client import calling_stripe, from_cents
from billing.payments.stripe.following import TAKEN_BACK as TAKEN_BACK
from billing.payments.stripe.tags import row_of

logger = logging.getLogger(__name__)


def handle(event: stripe.Event, today: date) -> None:
    """Raises `ProcessorUnavailable` if Stripe had to be asked about it, and could not be."""
    handler = HANDLERS.get(event.type)
    if handler is None or not _is_believed(event):
        return
    try:
        handler(event.data.object, following.day_of(event.created), today)
    except (Declined, OurFault) as refusal:
        if isinstance(refusal, OurFault) and refusal.error_code != "resource_missing":
            raise
        logger.warning("Ignored %s, which names something that our Stripe account does not have.", event.id)


def _is_believed(event: stripe.Event) -> bool:
    if event.livemode or not settings.PRODUCTION or settings.STRIPE_ALLOW_TEST_MODE:
        return True
    logger.error("Ignored %s, which is from Stripe's test mode. Check STRIPE_WEBHOOK_SECRET.", event.id)
    note_discrepancy(Discrepancy.Kind.TEST_MODE, event.id, detail=event.type)
    return False


def _checkout_completed(session: Session, on: date, today: date) -> None:
    if not (payment := row_of(Payment, session)):
        return
    reference = str(session.payment_intent)
    if session.payment_status == "paid":
        outcomes.succeeded(payment, today, amount=from_cents(session.amount_total or 0), reference=reference, on=on)
    else:
        # The session does not say whether the debit is on its way, or waits for micro-deposits.
        following.follow_intent(following.fetch_intent(reference), today, has_left=True)


def _checkout_expired(session: Session, on: date, today: date) -> None:
    if payment := row_of(Payment, session):
        outcomes.abandoned(payment, today)


def _intent_succeeded(intent: stripe.PaymentIntent, on: date, today: date) -> None:
    following.follow_intent(intent, today, on=on)


def _intent_changed(intent: stripe.PaymentIntent, on: date, today: date) -> None:
    if not row_of(Payment, intent):
        return
    latest = following.fetch_intent(intent.id)
    # A success has an event of its own, which says on what day it came.
    if latest.status != "succeeded":
        following.follow_intent(latest, today, on=on if intent.status == latest.status else None)


def _dispute_changed(dispute: stripe.Dispute, on: date, today: date) -> None:
    if dispute.payment_intent:
        following.follow_disputes(dispute.payment_intent, today)


def _refund_changed(refund: stripe.Refund, on: date, today: date) -> None:
    following.follow_refund(refund, today)


def _setup_succeeded(intent: stripe.SetupIntent, on: date, today: date) -> None:
    following.follow_setup(intent, today)


def _setup_changed(intent: stripe.SetupIntent, on: date, today: date) -> None:
    if row_of(SavedMethod, intent):
        with calling_stripe() as client:
            latest = client.v1.setup_intents.retrieve(intent.id)
        following.follow_setup(latest, today)


def _mandate_changed(mandate: stripe.Mandate, on: date, today: date) -> None:
    if mandate.status == "inactive":
        following.method_died(mandate.payment_method, reasons.NO_MANDATE, today)


def _method_detached(method: stripe.PaymentMethod, on: date, today: date) -> None:
    following.method_died(method.id, reasons.NOT_HELD, today)


def _method_updated(method: stripe.PaymentMethod, on: date, today: date) -> None:
    details = getattr(getattr(method, "us_bank_account", None), "status_details", None)
    if blocked := getattr(details, "blocked", None):
        following.method_died(method.id, reasons.RETURNS.get(blocked.reason, reasons.BLOCKED), today)


# Each takes the event's object, the day that it happened, and today.
HANDLERS: dict[str, Callable[[Any, date, date], None]] = {
    "checkout.session.completed": _checkout_completed,
    "checkout.session.async_payment_failed": _checkout_completed,
    "checkout.session.expired": _checkout_expired,
    "payment_intent.succeeded": _intent_succeeded,
    "payment_intent.processing": _intent_changed,
    "payment_intent.payment_failed": _intent_changed,
    "payment_intent.canceled": _intent_changed,
    "charge.dispute.created": _dispute_changed,
    "charge.dispute.updated": _dispute_changed,
    "charge.dispute.funds_withdrawn": _dispute_changed,
    "charge.dispute.closed": _dispute_changed,
    "charge.dispute.funds_reinstated": _dispute_changed,
    "refund.created": _refund_changed,
    "refund.failed": _refund_changed,
    "refund.updated": _refund_changed,
    "setup_intent.succeeded": _setup_succeeded,
    "setup_intent.requires_action": _setup_changed,
    "setup_intent.setup_failed": _setup_changed,
    "setup_intent.canceled": _setup_changed,
    "mandate.updated": _mandate_changed,
    "payment_method.detached": _method_detached,
    "payment_method.automatically_updated": _method_updated,
}
