"""Stripe's codes: whose failure each is, and what a customer is told of it.

Only a code that is listed here as the customer's counts against them. Any other is taken to be ours.
"""

import re

import stripe

from billing.payments.models import Method, Payment
from billing.payments.processor import Declined, MethodIsDead

Error = stripe.ErrorObject | stripe.PaymentIntent.LastPaymentError | stripe.SetupIntent.LastSetupError | None

NO_FUNDS = "There was not enough money in the account."
CLOSED = "The bank account is closed."
NOT_FOUND = "The bank could not find the account."
NOT_AUTHORIZED = "The bank says that the debit was not authorized."
NOT_PROCESSED = "The bank could not process it."
NOT_VERIFIED = "The bank account was not verified."
NO_MANDATE = "Your permission for us to draw from the bank account is no longer in force."
BLOCKED = "Our payment service can no longer draw from the bank account."
EXPIRED = "The card has expired."
DECLINED = "The card was declined."
WRONG_DETAILS = "The card's details were not accepted."
NOT_HELD = "Our payment service no longer holds it."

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
# Charging the method again could never work. That goes for every return too, except one for lack of funds.
_DEAD = {
    **{code: sentence for code, sentence in RETURNS.items() if code != "insufficient_funds"},
    "bank_account_unusable": BLOCKED,
    "bank_account_restricted": BLOCKED,
    "payment_method_bank_account_blocked": BLOCKED,
    "tokenized_account_number_deactivated": BLOCKED,
    "bank_account_unverified": NOT_VERIFIED,
    "payment_intent_mandate_invalid": NO_MANDATE,
    "billing_invalid_mandate": NO_MANDATE,
    "expired_card": EXPIRED,
    "expired_payment_method": EXPIRED,
    # Stripe asks that nobody be told that a card is reported lost or stolen.
    **dict.fromkeys(("lost_card", "stolen_card", "pickup_card", "invalid_account", "incorrect_number"), DECLINED),
    **dict.fromkeys(("revocation_of_authorization", "revocation_of_all_authorizations"), DECLINED),
}
# The customer's failures. Stripe's own wording is never shown: much of it is addressed to programmers.
SENTENCES = {
    **RETURNS,
    **UNVERIFIED,
    **_DEAD,
    "authentication_required": "The card's bank wants you to confirm the payment yourself.",
    "card_declined": DECLINED,
    "card_decline_rate_limit_exceeded": DECLINED,
    **dict.fromkeys(("bank_account_declined", "refer_to_customer"), NOT_PROCESSED),
    **dict.fromkeys(("payment_method_customer_decline", "payment_method_provider_decline"), "It was declined."),
    **dict.fromkeys(("incorrect_cvc", "incorrect_zip", "incorrect_postal_code", "incorrect_address"), WRONG_DETAILS),
    **dict.fromkeys(("invalid_cvc", "invalid_number", "invalid_expiry_month", "invalid_expiry_year"), WRONG_DETAILS),
    "charge_already_refunded": "The payment has already been refunded.",
    "charge_disputed": "The payment is in dispute.",
    "refund_disputed_payment": "The payment is in dispute.",
}
# These come as a decline, but say only that the bank could not be asked.
_NOT_ASKED = {"processing_error", "issuer_not_available", "reenter_transaction"}
# These are known to be about our own account with Stripe. They pass, or staff can mend them.
OF_OUR_ACCOUNT = {
    "account_invalid",
    "api_key_expired",
    "balance_insufficient",
    "capability_not_active",
    "charge_exceeds_source_limit",
    "charge_exceeds_transaction_limit",
    "livemode_mismatch",
    "payment_method_unactivated",
    "testmode_charges_only",
}
# The bank sent the debit back for lack of funds, or because they were not yet collected.
_PASSING_RETURNS = ("R01", "R09")
UNDELIVERED = "The card or bank account could not take the refund."


def is_customers(error: Error) -> bool:
    codes = _codes(error)
    if any(code in _NOT_ASKED or code in OF_OUR_ACCOUNT for code in codes):
        return False
    return bool(_return_code(error)) or any(code in SENTENCES for code in codes)


def is_of_our_account(error: Error) -> bool:
    return any(code in OF_OUR_ACCOUNT for code in _codes(error))


def is_dead(error: Error) -> bool:
    """After most returns, Nacha's rules forbid another debit until the customer has authorized it afresh."""
    is_final_return = _return_code(error) not in ("", *_PASSING_RETURNS)
    return is_final_return or any(code in _DEAD for code in _codes(error))


def decline_for(error: Error) -> Declined:
    return MethodIsDead(for_failure(error)) if is_dead(error) else Declined(for_failure(error))


def for_staff(error: Error) -> str:
    return f"Stripe failed it: {', '.join(_codes(error)) or 'it was canceled, or no reason was given'}."


def for_failure(error: Error) -> str:
    known = (SENTENCES[code] for code in _codes(error) if code in SENTENCES)
    return next(known, "Our payment service could not complete it.")


def for_dispute(dispute: stripe.Dispute) -> str:
    return RETURNS.get(dispute.reason, "It was disputed, and the bank took it back.")


def is_bounce(payment: Payment, error: Error) -> bool:
    """Whether a bank returned the debit. One that Stripe blocked or could not verify never reached a bank."""
    was_returned = bool(_return_code(error)) or any(code in RETURNS for code in _codes(error))
    return payment.method == Method.BANK and was_returned


def is_unverified(error: Error) -> bool:
    return any(code in UNVERIFIED for code in _codes(error))


def is_undelivered(refund: stripe.Refund) -> bool:
    return refund.status in ("failed", "canceled")


def _return_code(error: Error) -> str:
    """Give the code, such as R01, with which a bank sent a debit back."""
    code: str = getattr(error, "network_decline_code", None) or ""
    return code if re.fullmatch(r"R\d\d", code) else ""


def _codes(error: Error) -> list[str]:
    """The most specific first. Stripe leaves out the fields of an error that do not apply."""
    return [code for field in ("decline_code", "code") if (code := getattr(error, field, None))]
