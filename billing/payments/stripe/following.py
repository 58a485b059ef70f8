"""Bringing our rows into line with Stripe's objects. Its webhooks and the daily reconciliation both end here.

Each step can be repeated, and none counts on another having run.
"""

import logging
from datetime import date, timedelta
from decimal import Decimal
from uuid import NAMESPACE_URL, uuid5

import stripe
from django.db import transaction
from django.utils import timezone

from accounts.periods import local_time
from billing.ledger.models import Kind as EntryKind
from billing.payments import our_faults, outcomes, saved_methods
from billing.payments.models import Method, Payment, Refund, SavedMethod
from billing.payments.processor import OurFault
from billing.payments.reconciliation.models import Discrepancy, note_discrepancy
from billing.payments.refunds import refund_failed, refunded_at_processor
from billing.payments.stripe import reasons
from billing.payments.stripe.client import calling_stripe, from_cents
from billing.payments.stripe.tags import row_of, token_of

logger = logging.getLogger(__name__)

Kind = Discrepancy.Kind
ON_THE_LEDGER = (Payment.Status.POSTED, Payment.Status.RETURNED)
CLEARS_WITHIN = timedelta(days=6)
# A dispute's other statuses are inquiries, which take no money, and "won" and "prevented".
TAKEN_BACK = {"needs_response", "under_review", "appeal_needs_response", "appeal_under_review", "lost"}


def day_of(epoch_seconds: int) -> date:
    return local_time(epoch_seconds).date()


def fetch_intent(reference: object) -> stripe.PaymentIntent:
    with calling_stripe() as client:
        return client.v1.payment_intents.retrieve(str(reference))


# Payments


def follow_intent(intent: stripe.PaymentIntent, today: date, *, on: date | None = None, has_left: bool = False) -> None:
    """`on` is the day of the news, if it is known. `has_left` says that the customer has finished with Checkout."""
    payment = row_of(Payment, intent)
    if payment is None:
        if intent.status == "succeeded" and token_of(intent):
            logger.error("Stripe took %s for a payment that is not on record. See docs/recovery.md.", intent.id)
            note_unknown_payment(intent)
    elif intent.status == "succeeded":
        _post(payment, intent, _day_made(payment, intent, on, today), today)
    elif intent.status == "processing":
        # A charge to a saved method is with Stripe only once our own call says so: this may be news of an earlier try.
        if not payment.saved_method_id:
            outcomes.submitted(payment, today, reference=intent.id, on=_day_made(payment, intent, on, today))
    elif url := _verification_url(intent):
        outcomes.awaits_verification(payment, today, reference=intent.id, url=url)
    elif intent.status in ("requires_payment_method", "canceled"):
        if payment.saved_method:
            _charge_failed(payment, intent, today)
        else:
            _checkout_failed(payment, intent, today, has_left=has_left)


def _day_made(payment: Payment, intent: stripe.PaymentIntent, on: date | None, today: date) -> date:
    """A card counts from its success, and a debit from its start or from the day that its account was verified."""
    begun = day_of(intent.created)
    if payment.method == Method.CARD:
        return on or begun
    if not payment.is_unverified:
        return begun
    heard = on or today
    return heard if intent.status == "processing" else max(begun, heard - CLEARS_WITHIN)


def note_unknown_payment(intent: stripe.PaymentIntent) -> None:
    description = getattr(intent, "description", None) or ""
    note_discrepancy(Kind.UNKNOWN_PAYMENT, intent.id, from_cents(intent.amount_received), detail=description)


def _post(payment: Payment, intent: stripe.PaymentIntent, on: date, today: date) -> None:
    taken = from_cents(intent.amount_received)
    if payment.status not in ON_THE_LEDGER:
        outcomes.succeeded(payment, today, amount=taken, reference=intent.id, on=on)
    elif payment.reference != intent.id:
        detail = f"{payment} was posted from {payment.reference}."
        note_discrepancy(Kind.SECOND_CHARGE, intent.id, taken, account=payment.account, detail=detail)
    elif payment.amount != taken:
        detail = f"{payment} was posted as {payment.amount}."
        note_discrepancy(Kind.OTHER_AMOUNT, intent.id, taken, account=payment.account, detail=detail)


@transaction.atomic
def _charge_failed(payment: Payment, intent: stripe.PaymentIntent, today: date) -> None:
    error = intent.last_payment_error
    if reasons.is_customers(error):
        _fail(payment, intent, today)
        if payment.saved_method and reasons.is_dead(error):
            saved_methods.method_died(payment.saved_method, reasons.for_failure(error), today)
    elif payment.status != Payment.Status.PROCESSING or payment.reference != intent.id:
        return  # It is news of a try that we already know to have failed.
    elif intent.status == "canceled":
        # Someone at the utility meant it not to be taken, so it is not tried again.
        our_faults.give_up(payment, None, today, fault=reasons.for_staff(error))
    else:
        our_faults.hold_payment(payment, OurFault(reasons.for_staff(error)), timezone.now())


def _checkout_failed(payment: Payment, intent: stripe.PaymentIntent, today: date, *, has_left: bool) -> None:
    error = intent.last_payment_error
    was_never_verified = reasons.is_unverified(error) or (payment.awaits_verification and not error)
    if was_never_verified:
        outcomes.failed(payment, reasons.NOT_VERIFIED, today, unverified=True)
    elif not (has_left or payment.status == Payment.Status.PROCESSING or payment.awaits_verification):
        # Inside Checkout the customer can try again.
        if reasons.is_of_our_account(error):
            our_faults.could_not_take(payment, reasons.for_staff(error), today)
    elif reasons.is_customers(error):
        _fail(payment, intent, today)
    else:
        our_faults.give_up(payment, None, today, fault=reasons.for_staff(error))


def _fail(payment: Payment, intent: stripe.PaymentIntent, today: date) -> None:
    error = intent.last_payment_error
    our_faults.fail_for_the_customers_reason(
        payment,
        reasons.for_failure(error),
        today,
        tried_date=day_of(intent.created),
        bounced=reasons.is_bounce(payment, error),
    )


def _verification_url(intent: stripe.PaymentIntent | stripe.SetupIntent) -> str:
    next_action = getattr(intent, "next_action", None) if intent.status == "requires_action" else None
    deposits = getattr(next_action, "verify_with_microdeposits", None)
    return deposits.hosted_verification_url if deposits else ""


def _posted_payment_of(reference: object, today: date) -> Payment | None:
    """A dispute or a dashboard refund does not carry our token, and may have overtaken all news of its payment."""
    intent = fetch_intent(reference)
    if intent.status == "succeeded":
        follow_intent(intent, today)
    payment = row_of(Payment, intent)
    # If Stripe took it twice, what becomes of the second charge is no business of the ledger's.
    return payment if payment and payment.status in ON_THE_LEDGER and payment.reference == intent.id else None


def _seems_adjusted(payment: Payment, reference: str, amount: Decimal, since: date) -> bool:
    """Staff may have put it on the ledger by hand, as they had to in release b5312cf."""
    by_staff = payment.account.ledger.filter(kind=EntryKind.ADJUSTMENT, posted_by__isnull=False, against=None)
    if not by_staff.filter(amount=amount, entry_date__gte=since).exists():
        return False
    note_discrepancy(Kind.ADJUSTED, reference, amount, account=payment.account, detail=f"It concerns {payment}.")
    return True


# Disputes


def taken_back_by(dispute: stripe.Dispute) -> Decimal:
    has_taken_money = sum(each.amount for each in dispute.balance_transactions) < 0
    is_against_us = dispute.status in TAKEN_BACK or (has_taken_money and dispute.status != "won")
    return from_cents(dispute.amount if is_against_us else 0)


def follow_disputes(intent_reference: object, today: date) -> None:
    """A dispute can be won, opened again and joined by another, so we ask how they all stand now."""
    payment = _posted_payment_of(intent_reference, today)
    if payment is None:
        return
    with calling_stripe() as client:
        disputes = list(client.v1.disputes.list({"payment_intent": payment.reference}).auto_paging_iter())
    against_us = [dispute for dispute in disputes if taken_back_by(dispute)]
    taken = min(sum(map(taken_back_by, against_us), Decimal(0)), payment.amount)
    with transaction.atomic():
        payment = payment.account.lock().payments.get(pk=payment.pk)
        if taken == payment.returned_amount:
            return
        if payment.status == Payment.Status.RETURNED:
            outcomes.reinstated(payment, today, quietly=bool(against_us))
        elif payment.is_reinstated and _seems_adjusted(payment, against_us[0].id, taken, payment.paid_date):
            return
        if against_us:
            _take_back(payment, against_us[0], taken, today)


def _take_back(payment: Payment, dispute: stripe.Dispute, amount: Decimal, today: date) -> None:
    outcomes.returned(payment, reasons.for_dispute(dispute), today, amount=amount, is_current=True)
    # A bank's late return for lack of funds comes as a dispute too, and leaves the mandate standing.
    if payment.method == Method.BANK and payment.saved_method and dispute.reason != "insufficient_funds":
        saved_methods.method_died(payment.saved_method, reasons.RETURNS.get(dispute.reason, reasons.NO_MANDATE), today)


# Refunds


def row_of_refund(refund: stripe.Refund) -> Refund | None:
    return row_of(Refund, refund) or Refund.objects.filter(token=uuid5(NAMESPACE_URL, refund.id)).first()


def follow_refund(refund: stripe.Refund, today: date) -> None:
    if ours := row_of_refund(refund):
        if reasons.is_undelivered(refund):
            refund_failed(ours, reasons.UNDELIVERED, today)
    elif getattr(refund, "payment_intent", None):
        _record_refund(refund.id, today)


def _record_refund(reference: str, today: date) -> None:
    """It was made in the dashboard, or by us before a restore from backup."""
    with calling_stripe() as client:
        refund = client.v1.refunds.retrieve(reference)
    if reasons.is_undelivered(refund):
        return
    amount = from_cents(refund.amount)
    payment = _posted_payment_of(refund.payment_intent, today)
    if payment is None:
        note_discrepancy(Kind.UNKNOWN_REFUND, refund.id, amount, detail=f"It is of {refund.payment_intent}.")
    elif not _seems_adjusted(payment, refund.id, amount, day_of(refund.created)):
        refunded_at_processor(payment, amount, today, reference=refund.id, token=uuid5(NAMESPACE_URL, refund.id))


# Saved methods


def follow_setup(intent: stripe.SetupIntent, today: date) -> None:
    """Checkout can finish days before it succeeds, while a bank account waits for its micro-deposits."""
    saved = row_of(SavedMethod, intent)
    error = getattr(intent, "last_setup_error", None)
    if saved is None or saved.reference:
        return
    if intent.status == "succeeded":
        _save_method(saved, intent, today)
    elif url := _verification_url(intent):
        saved_methods.awaits_verification(saved, url, today)
    elif error:
        saved_methods.setup_failed(saved, reasons.for_failure(error), today)
    elif intent.status == "canceled":
        # A link that is opened twice leaves one page unused, and its end says nothing of the other.
        is_spare = saved.verification_url and not getattr(intent, "payment_method", None)
        if not is_spare:
            saved_methods.setup_failed(saved, "The set-up was not finished.", today)


def _save_method(saved: SavedMethod, intent: stripe.SetupIntent, today: date) -> None:
    """Word of its end may have come first, when we did not yet know it."""
    mandate = getattr(intent, "mandate", None)
    with calling_stripe() as client:
        method = client.v1.payment_methods.retrieve(str(intent.payment_method))
        mandate_has_ended = mandate and client.v1.mandates.retrieve(str(mandate)).status == "inactive"
    if mandate_has_ended:
        saved_methods.setup_failed(saved, reasons.NO_MANDATE, today)
    elif method.customer is None:
        saved_methods.setup_failed(saved, reasons.NOT_HELD, today)
    else:
        held = {"reference": method.id, "customer_reference": str(intent.customer), "label": _label(method)}
        saved_methods.method_saved(saved, today, **held)


def method_died(reference: object, reason: str, today: date) -> None:
    for saved in SavedMethod.objects.filter(processor="stripe", reference=str(reference)):
        saved_methods.method_died(saved, reason, today)


def _label(method: stripe.PaymentMethod) -> str:
    if card := getattr(method, "card", None):
        return f"{'Card' if card.brand == 'unknown' else card.brand.title()} ending in {card.last4}"
    if bank := getattr(method, "us_bank_account", None):
        return f"{bank.bank_name or 'Bank'} account ending in {bank.last4}"
    return method.type.replace("_", " ").title()
