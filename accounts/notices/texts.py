"""Text messages: through Twilio if it is set up, and otherwise into a file."""

import re

from django.conf import settings

from accounts.notices.models import Notice, Undeliverable

TIMEOUT_SECONDS = 15


def are_available() -> bool:
    return bool(settings.TWILIO["account_sid"]) or not settings.PRODUCTION


def send_text(notice: Notice) -> None:
    """Raises OSError if it is worth trying again."""
    to = f"+1{re.sub(r'[^0-9]', '', notice.address)[-10:]}"
    link = f"{settings.SITE_URL}{notice.link or notice.account.url('notices')}"
    body = f"{settings.UTILITY['name']}: {notice.subject}. {link}"
    if settings.TWILIO["account_sid"]:
        _through_twilio(to, body)
    elif settings.PRODUCTION:
        raise Undeliverable("No text message service is set up.")
    else:
        with (settings.DATA_DIR / "texts.log").open("a", encoding="utf-8") as file:
            file.write(f"{to} {body}\n")


def _through_twilio(to: str, body: str) -> None:
    # Imported here because it is slow to load, and most processes never send a text.
    from twilio.base.exceptions import TwilioRestException
    from twilio.http.http_client import TwilioHttpClient
    from twilio.rest import Client

    twilio = settings.TWILIO
    client = Client(twilio["account_sid"], twilio["auth_token"], http_client=TwilioHttpClient(timeout=TIMEOUT_SECONDS))
    client.api.base_url = twilio["api_base"] or client.api.base_url
    try:
        client.messages.create(to=to, from_=twilio["from"], body=body)
    except TwilioRestException as error:
        problem = f"Twilio answered {error.status}, error {error.code}."
        raise (Undeliverable if error.status == 400 else ConnectionError)(problem) from None
