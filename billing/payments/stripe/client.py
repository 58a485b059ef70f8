"""Calling Stripe, and sorting its errors into the customer's, ours and unknown."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from http import HTTPStatus

import stripe
from django.conf import settings

from accounts.refusals import Refusal
from billing.payments.processor import AlreadyUnderWay, OurFault, ProcessorUnavailable
from billing.payments.stripe import reasons

logger = logging.getLogger(__name__)

SECONDS_TO_CONNECT, SECONDS_TO_ANSWER = 3, 10


def require_stripe() -> None:
    if settings.PAYMENT_PROCESSOR != "stripe":
        raise Refusal("no_processor", "Stripe is not set up, so there is nothing to reconcile with.")


@contextmanager
def calling_stripe() -> Iterator[stripe.StripeClient]:
    """Stripe's error messages can quote the API key, so they are neither logged nor chained."""
    client = stripe.StripeClient(
        settings.STRIPE["secret_key"],
        base_addresses={"api": settings.STRIPE["api_base"] or stripe.DEFAULT_API_BASE},
        http_client=stripe.RequestsClient(timeout=(SECONDS_TO_CONNECT, SECONDS_TO_ANSWER)),
        # Every caller has its own way to try again: the sweep, Stripe's redelivery, or the customer.
        max_network_retries=0,
    )
    try:
        yield client
    except (stripe.CardError, stripe.InvalidRequestError) as error:
        if reasons.is_customers(error.error):
            raise reasons.decline_for(error.error) from None
        logger.warning("Stripe refused a request: %s", _summary(error))
        raise OurFault(f"Stripe refused it: {_summary(error)}.", error_code=error.code or "") from None
    except (stripe.AuthenticationError, stripe.PermissionError) as error:
        words = f"Stripe does not accept STRIPE_SECRET_KEY: {_summary(error)}."
        logger.error(words)
        raise OurFault(words, spends_key=False) from None
    except stripe.StripeError as error:
        words = f"Stripe is unavailable: {_summary(error)}."
        logger.warning(words)
        if error.http_status == HTTPStatus.CONFLICT:
            raise AlreadyUnderWay(words) from None
        raise ProcessorUnavailable(words) from None


def _summary(error: stripe.StripeError) -> str:
    """Enough to find the request in Stripe's dashboard."""
    return f"{type(error).__name__}, status {error.http_status}, code {error.code}, request {error.request_id}"


def from_cents(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)
