"""Where Twilio and the mail provider report. Each request is signed, and is dealt with before we answer."""

import re
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from http import HTTPStatus
from typing import Any

from anymail.exceptions import AnymailConfigurationError, AnymailWebhookValidationFailure
from anymail.signals import EventType, RejectReason
from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import resolve
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from accounts.notices import addresses, reports, smtp_replies, texts
from accounts.notices.models import Cause, Delivery, Notice, Outcome, Report

Channel = Notice.Channel
_View = Callable[[HttpRequest], HttpResponse]

_STOP_WORDS = {"stop", "stopall", "unsubscribe", "cancel", "end", "quit", "revoke", "optout"}
_START_WORDS = {"start", "unstop", "yes"}
# "Please stop texting me" is a STOP. "Stop my service" is not.
_OF_SERVICE = {"service", "power", "electricity", "account", "autopay", "payment", "bill", "shutoff", "cutoff", "cut"}
# A mail server goes on trying for about this long before it gives a message back.
_LATEST_BOUNCE = timedelta(days=5)


def _not_believed(sender: str) -> HttpResponse:
    return HttpResponse(f"Not a signed request from {sender}.", "text/plain", HTTPStatus.BAD_REQUEST)


def _from_twilio(view: _View) -> _View:
    @wraps(view)
    def checked(request: HttpRequest) -> HttpResponse:
        from twilio.request_validator import RequestValidator  # It is slow to load.

        token = settings.TWILIO["auth_token"]
        # Twilio signs the address that it was given, which a proxy may have changed since.
        url = settings.SITE_URL + request.get_full_path()
        signature = request.headers.get("X-Twilio-Signature", "")
        if not (token and RequestValidator(token).validate(url, request.POST, signature)):
            return _not_believed("Twilio")
        return view(request)

    return csrf_exempt(require_POST(checked))


@_from_twilio
def text_status(request: HttpRequest) -> HttpResponse:
    report = texts.report_of(request.POST.get("MessageStatus", ""), request.POST.get("ErrorCode"))
    if report.outcome != Outcome.UNKNOWN:
        last_digits = request.POST.get("To", "")[-4:]
        if delivery := _find(Channel.TEXT, request.POST.get("MessageSid", ""), address_ending=last_digits):
            reports.take(delivery, report, timezone.now())
    return HttpResponse(status=HTTPStatus.NO_CONTENT)


@_from_twilio
def text_received(request: HttpRequest) -> HttpResponse:
    """Twilio confirms its own keywords. We answer whatever else comes, so that nobody waits for a reply."""
    from twilio.twiml.messaging_response import MessagingResponse

    phone = request.POST.get("From", "")
    words = re.findall("[a-z]+", request.POST.get("Body", "").lower())
    keyword = request.POST.get("OptOutType", "").lower() or "".join(words)
    names = {"name": settings.UTILITY["name"], "phone": settings.UTILITY["phone"]}
    answer = MessagingResponse()
    if keyword in _STOP_WORDS or _asks_us_to_stop(words):
        addresses.mark_dead(Channel.TEXT, phone, Cause.STOPPED, "This phone has replied STOP.", timezone.localdate())
        if keyword not in _STOP_WORDS:
            answer.message(_("%(name)s: we will send you no more texts. Reply START to get them again.") % names)
    elif keyword in _START_WORDS:
        addresses.revive(Channel.TEXT, phone)
    elif "OptOutType" not in request.POST:
        dead = addresses.find_dead(Channel.TEXT, phone)
        if not (dead and dead.is_stopped):
            answer.message(_("%(name)s: nobody reads texts to this number. Call us at %(phone)s for help.") % names)
    return HttpResponse(str(answer), "text/xml")


def _asks_us_to_stop(words: list[str]) -> bool:
    first = next((word for word in words if word != "please"), "")
    return first in ("stop", "unsubscribe", "quit") and _OF_SERVICE.isdisjoint(words)


@csrf_exempt
@require_POST
def email_events(request: HttpRequest) -> HttpResponse:
    try:
        events = _signed_events(request)
    except (AnymailConfigurationError, AnymailWebhookValidationFailure, ValueError, LookupError, TypeError):
        # Anymail raises the last three for a body that it cannot read.
        return _not_believed("the mail provider")
    for event in events:
        report = _report_of(event)
        if report.outcome != Outcome.UNKNOWN and event.recipient:
            _take_email_report(str(event.message_id or ""), event.recipient, report)
    return HttpResponse()


def _signed_events(request: HttpRequest) -> list[Any]:
    if not settings.EMAIL_PROVIDER:
        raise AnymailConfigurationError("EMAIL_PROVIDER is not set.")
    reader = resolve(f"/{settings.EMAIL_PROVIDER}/tracking/", "anymail.urls").func.view_class()  # type: ignore[attr-defined]
    # With neither a signature nor a password to check, anymail would only warn, and believe anyone.
    if reader.warn_if_no_basic_auth and not reader.basic_auth:
        raise AnymailConfigurationError("ANYMAIL_WEBHOOK_SECRET is not set.")
    reader.run_validators(request)
    return list(reader.parse_events(request))


def _report_of(event: Any) -> Report:
    said = " ".join(filter(None, [event.mta_response, event.description]))
    words = said or f"The provider says '{event.event_type}'."
    if event.event_type == EventType.DELIVERED:
        return Report(Outcome.DELIVERED, words)
    if event.event_type == EventType.FAILED:
        return Report(Outcome.FAILED, words, Cause.OURS)
    if event.event_type not in (EventType.BOUNCED, EventType.REJECTED):
        return Report(Outcome.UNKNOWN)
    # Providers call a full mailbox a bounce too, so the server's own words come first.
    is_bare_bounce = event.event_type == EventType.BOUNCED and not event.reject_reason
    is_dead = is_bare_bounce or event.reject_reason in (RejectReason.BOUNCED, RejectReason.INVALID)
    return Report(Outcome.FAILED, words, smtp_replies.cause_in(said) or (Cause.ADDRESS if is_dead else Cause.MESSAGE))


def _take_email_report(reference: str, recipient: str, report: Report) -> None:
    now = timezone.now()
    address = addresses.normalized(Channel.EMAIL, recipient)
    if delivery := _find(Channel.EMAIL, reference, address_ending=address):
        reports.take(delivery, report, now)
    elif report.outcome == Outcome.FAILED:
        # Some providers give mail that comes by SMTP an id of their own. It is safest to doubt all that went lately.
        lately = Delivery.objects.filter(address=address, outcome=Outcome.UNKNOWN, made_at__gte=now - _LATEST_BOUNCE)
        for delivery in lately.order_by("pk"):
            reports.take(delivery, report, now)
        if report.cause == Cause.ADDRESS:
            words = reports.storable(report.words)
            addresses.mark_dead(Channel.EMAIL, address, Cause.ADDRESS, words, timezone.localdate(now))


def _find(channel: str, reference: str, *, address_ending: str) -> Delivery | None:
    """A report can overtake the worker that sent the message, which holds the notice's lock until it is on record."""
    known = Delivery.objects.filter(channel=channel, reference=reference).exclude(reference="")
    if not known.exists():
        _wait_for(
            Notice.objects.filter(status=Notice.Status.WAITING, channel=channel, address__iendswith=address_ending)
        )
    return known.order_by("pk").last()


@transaction.atomic
def _wait_for(notices: QuerySet[Notice]) -> None:
    list(notices.select_for_update().order_by("pk").values_list("pk"))
