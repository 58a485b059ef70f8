"""The one interface to a card and bank processor.

A processor only starts things. What came of them is reported to `outcomes`: by Stripe's signed webhooks, or by the
sandbox's own page.
"""

from typing import Protocol

from django.conf import settings
from django.utils.module_loading import import_string

from accounts.refusals import Refusal
from billing.payments.models import Payment, Refund, SavedMethod

PROCESSORS = {
    "stripe": "billing.payments.stripe.processor.Stripe",
    "sandbox": "billing.payments.sandbox.Sandbox",
}


class ProcessorUnavailable(Refusal):
    """We do not know whether the request arrived. Making it again is safe. `words` are for staff."""

    def __init__(self, words: str = "The processor did not answer.") -> None:
        super().__init__("processor_unavailable", "We cannot reach our payment service. Please try again shortly.")
        self.words = words


class AlreadyUnderWay(ProcessorUnavailable):
    """The same request is being made by someone else."""


class OurFault(ProcessorUnavailable):
    """The processor said no, for a reason that the customer can do nothing about. No money moved."""

    def __init__(self, words: str, *, error_code: str = "", spends_key: bool = True) -> None:
        super().__init__(words)
        self.error_code = error_code
        self.spends_key = spends_key


class PageRefused(Refusal):
    """The processor will not open its page for us. `words` are for staff."""

    def __init__(self, words: str) -> None:
        advice = f"Choose another way to pay, or call {settings.UTILITY['phone']}."
        super().__init__("processor_refused", f"Our payment service cannot take this. {advice}")
        self.words = words


class Declined(Exception):
    """The customer's card or bank said no, for the reason given. No money moved."""


class MethodIsDead(Declined):
    """It will say no every time."""


class MethodWasRemoved(Declined):
    """The saved method was taken off the account before it could be charged."""


class Processor(Protocol):
    """Each call is made outside any transaction, and may be repeated for the same row without moving money twice."""

    def checkout_url(self, payment: Payment) -> str:
        """The processor's own page, where the customer pays. It returns them to `payment.return_url`."""

    def setup_url(self, saved: SavedMethod) -> str:
        """The processor's own page, where the customer saves a method. It returns them to `saved.return_url`."""

    def charge(self, payment: Payment) -> str:
        """Charge `payment.saved_method`, and give the processor's reference."""

    def refund(self, refund: Refund) -> str:
        """Send money back to `refund.payment`, and give the processor's reference."""

    def has_made(self, row: Payment | Refund) -> bool:
        """Whether an earlier call for this charge or refund took effect."""

    def forget(self, saved: SavedMethod) -> None:
        """Make the method unusable."""


def processor_name() -> str:
    """The processor for new payments."""
    if not settings.PAYMENT_PROCESSOR:
        raise Refusal("no_processor", f"Paying online is not set up. Call {settings.UTILITY['phone']} to pay.")
    name: str = settings.PAYMENT_PROCESSOR
    return name


def get_processor(name: str) -> Processor:
    if name == "sandbox" and settings.PRODUCTION:
        raise Refusal("no_processor", "Simulated payments are refused in production.")
    found: Processor = import_string(PROCESSORS[name])()
    return found
