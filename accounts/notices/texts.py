"""Text messages: through Twilio if it is set up, and otherwise into a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.notices.addresses import normalized
from accounts.notices.models import Cause, Notice, Outcome, Report, ServiceDown, Undeliverable

SERVICE = "Twilio"
TIMEOUT_SECONDS = 15

# By Twilio's error codes. Any other is taken to be ours, so a new code never has a number given up for dead.
_CAUSES = {
    21211: (Cause.ADDRESS, "This is not a valid phone number."),
    21610: (Cause.STOPPED, "This phone has replied STOP."),
    21614: (Cause.ADDRESS, "This is not a mobile number."),
    21635: (Cause.ADDRESS, "This is a landline."),
    30003: (Cause.MESSAGE, "The phone is off or out of reach."),
    30004: (Cause.MESSAGE, "The phone or its carrier blocked the message."),
    30005: (Cause.ADDRESS, "This number is not in service."),
    30006: (Cause.ADDRESS, "This is a landline, or its carrier takes no texts."),
    30008: (Cause.MESSAGE, "The carrier gave no reason."),
}


def are_available() -> bool:
    return are_real() or not settings.PRODUCTION


def are_real() -> bool:
    return bool(settings.TWILIO["account_sid"])


def terms() -> str:
    """Give what carriers require a customer to be told before they choose texts."""
    told = _(
        "If you choose texts, %(name)s will text you about your bills, payments and service. How often varies, and "
        "message and data rates may apply. Reply STOP to stop them, or HELP for help. You do not have to choose texts "
        "to get service. Your privacy: we use your number only to reach you about your service, and never sell it or "
        "share it for marketing."
    ) % {"name": settings.UTILITY["name"]}
    if settings.PRIVACY_URL:
        return " ".join([told, _("Our privacy policy is at %(url)s.") % {"url": settings.PRIVACY_URL}])
    return told


def send_text(notice: Notice) -> str:
    """Give Twilio's id for the message, if it went that way. Raises OSError if it is worth trying again."""
    to = normalized(Notice.Channel.TEXT, notice.address)
    link = f"{settings.SITE_URL}{notice.link or notice.account.url('notices')}"
    body = f"{settings.UTILITY['name']}: {notice.subject}. {link} {_('Reply STOP to stop texts.')}"
    if are_real():
        callback = settings.SITE_URL + reverse("text_status")
        with _calling_twilio() as client:
            sent = client.messages.create(to=to, from_=settings.TWILIO["from"], body=body, status_callback=callback)
        return str(sent.sid)
    if settings.PRODUCTION:
        raise Undeliverable("No text message service is set up.", Cause.OURS)
    with (settings.DATA_DIR / "texts.log").open("a", encoding="utf-8") as file:
        file.write(f"{to} {body}\n")
    return ""


def ask_about(reference: str) -> Report:
    """Twilio does not repeat a callback that we missed."""
    with _calling_twilio() as client:
        message = client.messages(reference).fetch()
    return report_of(message.status, message.error_code)


def report_of(status: str, error_code: object) -> Report:
    if status in ("delivered", "read"):
        return Report(Outcome.DELIVERED, "Twilio says that it was delivered.")
    if status not in ("failed", "undelivered", "canceled"):
        return Report(Outcome.UNKNOWN)
    cause, meaning = _meaning_of(error_code)
    return Report(Outcome.FAILED, f"Twilio says '{status}', error {error_code}. {meaning}".strip(), cause)


def _meaning_of(error_code: object) -> tuple[Cause, str]:
    code = int(str(error_code)) if str(error_code).isdecimal() else 0
    return _CAUSES.get(code, (Cause.OURS, ""))


@contextmanager
def _calling_twilio() -> Iterator[Any]:
    # Imported here because it is slow to load, and most processes never send a text.
    from twilio.base.exceptions import TwilioException, TwilioRestException
    from twilio.http.http_client import TwilioHttpClient
    from twilio.rest import Client

    twilio = settings.TWILIO
    try:
        http_client = TwilioHttpClient(timeout=TIMEOUT_SECONDS)
        client = Client(twilio["account_sid"], twilio["auth_token"], http_client=http_client)
        client.api.base_url = twilio["api_base"] or client.api.base_url
        yield client
    except TwilioRestException as error:
        words = f"Twilio answered {error.status}, error {error.code}. {error.msg}"
        if error.status == HTTPStatus.TOO_MANY_REQUESTS or error.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise ServiceDown(words) from None
        raise Undeliverable(words, _meaning_of(error.code)[0]) from None
    except TwilioException as error:
        raise Undeliverable(f"Twilio is not set up rightly. {error}", Cause.OURS) from None
    except (OSError, ValueError) as error:
        raise ServiceDown(f"Twilio gave no answer that we can read: {type(error).__name__}.") from None
