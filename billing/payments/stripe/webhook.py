from http import HTTPStatus

import stripe
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from billing.payments.processor import ProcessorUnavailable
from billing.payments.stripe import events


@csrf_exempt
@require_POST
def webhook(request: HttpRequest) -> HttpResponse:
    """The work is done before we answer, so Stripe sends again whatever we did not finish."""
    signature = request.headers.get("Stripe-Signature")
    try:
        event = stripe.Webhook.construct_event(request.body, signature, settings.STRIPE["webhook_secret"])
    except (stripe.SignatureVerificationError, ValueError, TypeError):
        # The SDK raises the last two for bytes that it cannot read. None is logged: one can quote part of the secret.
        return HttpResponse("Not a fresh, signed Stripe event.", "text/plain", HTTPStatus.BAD_REQUEST)
    try:
        events.handle(event, timezone.localdate())
    except ProcessorUnavailable:
        return HttpResponse(status=HTTPStatus.SERVICE_UNAVAILABLE)
    return HttpResponse()
