"""Each object that we make at Stripe carries its row's token, so news of it needs no earlier news to be understood.

The token goes in metadata, which only the holder of the API key can write.
"""

from typing import TypeVar
from uuid import UUID

import stripe

from billing.payments.models import Payment, Refund, SavedMethod

Row = TypeVar("Row", Payment, Refund, SavedMethod)
Tagged = stripe.checkout.Session | stripe.PaymentIntent | stripe.SetupIntent | stripe.Refund

KEY = "portal_token"


def tag(row: Payment | Refund | SavedMethod) -> dict[str, str]:
    return {KEY: str(row.token)}


def token_of(tagged: Tagged) -> UUID | None:
    try:
        return UUID(getattr(tagged.metadata, KEY, ""))
    except ValueError:
        return None


def row_of(model: type[Row], tagged: Tagged) -> Row | None:
    """None for whatever else the same Stripe account is used for."""
    if not (token := token_of(tagged)):
        return None
    processor = "payment__processor" if model is Refund else "processor"
    return model.objects.filter(token=token, **{processor: "stripe"}).first()
