"""Calling Stripe, and sorting its errors into "no" and "we do not know"."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import stripe
from django.conf import settings

from billing.payments.processor import Declined, ProcessorUnavailable
from billing.payments.stripe import reasons

logger = logging.getLogger(__name__)

SECONDS_TO_CONNECT, SECONDS_TO_ANSWER = 3, 10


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
    except stripe.CardError as error:
        raise Declined(reasons.for_failure(error.error)) from None
    except stripe.InvalidRequestError as error:
        logger.warning("Stripe refused a request: %s", _summary(error))
        raise Declined(reasons.for_failure(error.error)) from None
    except (stripe.AuthenticationError, stripe.PermissionError) as error:
        logger.error("Stripe does not accept STRIPE_SECRET_KEY: %s", _summary(error))
        raise ProcessorUnavailable from None
    except stripe.StripeError as error:
        logger.warning("Stripe is unavailable: %s", _summary(error))
        raise ProcessorUnavailable from None


def _summary(error: stripe.StripeError) -> str:
    """Enough to find the request in Stripe's dashboard."""
    return f"{type(error).__name__}, status {error.http_status}, code {error.code}, request {error.request_id}"
