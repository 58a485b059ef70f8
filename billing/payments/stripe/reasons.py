"""Stripe's codes, as sentences for a customer."""

import stripe

from billing.payments.models import Method, Payment

Error = stripe.ErrorObject | stripe.PaymentIntent.LastPaymentError | None

NO_FUNDS = "There was not enough money in the account."
CLOSED = "The bank account is closed."
NOT_FOUND = "The bank could not find the account."
NOT_AUTHORIZED = "The bank says that the debit was not authorized."
NOT_PROCESSED = "The bank could not process it."
NOT_VERIFIED = "The bank account was not verified."

# What a bank says when it sends a debit back. Stripe has two names for some of them.
RETURNS = {
    "insufficient_funds": NO_FUNDS,
    "account_closed": CLOSED,
    "bank_account_closed": CLOSED,
    "no_account": NOT_FOUND,
    "bank_account_invalid_details": NOT_FOUND,
    "incorrect_account_details": NOT_FOUND,
    "debit_not_authorized": NOT_AUTHORIZED,
    "bank_account_frozen": NOT_PROCESSED,
    "bank_cannot_process": NOT_PROCESSED,
    "recipient_deceased": NOT_PROCESSED,
}
UNVERIFIED = {
    "payment_method_microdeposit_failed": NOT_VERIFIED,
    "payment_method_microdeposit_verification_attempts_exceeded": NOT_VERIFIED,
    "payment_method_microdeposit_verification_timeout": NOT_VERIFIED,
}
# Stripe's own wording is never shown: much of it is addressed to programmers.
SENTENCES = {
    **RETURNS,
    **UNVERIFIED,
    "expired_card": "The card has expired.",
    "authentication_required": "The card's bank wants you to confirm the payment yourself.",
    "card_declined": "The card was declined.",
    "charge_already_refunded": "The payment has already been refunded.",
    "charge_disputed": "The payment is in dispute.",
    "refund_disputed_payment": "The payment is in dispute.",
}
UNDELIVERED = "The card or bank account could not take the refund."


def for_failure(error: Error) -> str:
    known = (SENTENCES[code] for code in _codes(error) if code in SENTENCES)
    return next(known, "Our payment service could not complete it.")


def for_dispute(dispute: stripe.Dispute) -> str:
    return RETURNS.get(dispute.reason, "It was disputed, and the bank took it back.")


def is_bounce(payment: Payment, error: Error) -> bool:
    """Whether a bank returned the debit. One that Stripe blocked or could not verify never reached a bank."""
    has_return_code = (getattr(error, "network_decline_code", None) or "").startswith("R")
    return payment.method == Method.BANK and (has_return_code or any(code in RETURNS for code in _codes(error)))


def is_unverified(error: Error) -> bool:
    return any(code in UNVERIFIED for code in _codes(error))


def is_undelivered(refund: stripe.Refund) -> bool:
    return refund.status in ("failed", "canceled")


def _codes(error: Error) -> list[str]:
    """The most specific first. Stripe leaves out the fields of an error that do not apply."""
    return [code for field in ("decline_code", "code") if (code := getattr(error, field, None))]
