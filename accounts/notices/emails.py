"""Handing email to a mail server, or to a provider's API."""

import smtplib
from contextlib import suppress
from email.utils import formataddr
from urllib.parse import urlsplit

from anymail.exceptions import AnymailAPIError, AnymailConfigurationError, AnymailRecipientsRefused
from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend

from accounts.notices import smtp_replies
from accounts.notices.models import Cause, Deferred, Notice, ServiceDown, Undeliverable

SERVICE = "The mail server"
_ABOUT_THE_MESSAGE = (400, 422)


class Mailer:
    """It keeps its connection for the next message. Whatever goes wrong is `Undeliverable` or `Deferred`."""

    def __init__(self) -> None:
        self._connection: BaseEmailBackend | None = None
        self._has_been_used = False

    def send_notice(self, notice: Notice) -> str:
        """Give the id by which the provider will report on it."""
        message = _message(notice)
        self.send(message)
        by_provider = getattr(getattr(message, "anymail_status", None), "message_id", None)
        return str(by_provider or message.extra_headers["Message-ID"])

    def send(self, message: EmailMessage) -> None:
        is_fresh = not self._has_been_used
        try:
            self._send_once(message)
        except ServiceDown:
            self.close()
            if is_fresh:
                raise
            # Many servers hang up after so many messages, and take more on a new connection.
            self.send(message)

    def close(self) -> None:
        if self._connection:
            with suppress(OSError):
                self._connection.close()
        self._connection = None
        self._has_been_used = False

    def _send_once(self, message: EmailMessage) -> None:
        try:
            self._connection = self._connection or get_connection()
            self._connection.open()
            self._has_been_used = True
            self._connection.send_messages([message])
        except (OSError, ValueError, AnymailAPIError, AnymailRecipientsRefused, AnymailConfigurationError) as error:
            raise _sorted(error) from error


def _sorted(error: Exception) -> Undeliverable | Deferred:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        [(code, reply)] = error.recipients.values()
        return smtp_replies.failure_for(code, reply, is_of_recipient=True)
    if isinstance(error, smtplib.SMTPDataError):
        return smtp_replies.failure_for(error.smtp_code, error.smtp_error, is_of_recipient=False)
    if isinstance(error, smtplib.SMTPResponseException):
        # The greeting, our sign-in or our own address was refused, and so would be for every message.
        return ServiceDown(smtp_replies.in_words(error.smtp_code, error.smtp_error))
    if isinstance(error, AnymailRecipientsRefused):
        return Undeliverable(f"The provider will not send to this address. {error.describe_response()}", Cause.ADDRESS)
    if isinstance(error, AnymailAPIError):
        words = error.describe_response() or error.describe_cause() or "The provider did not answer."
        return Deferred(words) if error.status_code in _ABOUT_THE_MESSAGE else ServiceDown(words)
    if isinstance(error, ValueError) and not isinstance(error, OSError):
        return Undeliverable(f"It cannot be written as an email: {error}")
    return ServiceDown(str(error) or type(error).__name__)


def _message(notice: Notice) -> EmailMessage:
    utility = settings.UTILITY
    parts = [
        f"Hello {notice.recipient},",
        notice.body,
        notice.link and f"{settings.SITE_URL}{notice.link}",
        f"{utility['name']}, {utility['phone']}\nAccount ending in {notice.account.number[-4:]}",
    ]
    return EmailMessage(
        subject=notice.subject,
        body="\n\n".join(filter(None, parts)),
        from_email=formataddr((utility["name"], utility["email"])),
        to=[notice.address],
        headers={"Message-ID": _message_id(notice)},
    )


def _message_id(notice: Notice) -> str:
    """A repeat after a crash has the same id, which lets a mailbox show it once. One that is sent anew does not."""
    earlier = notice.deliveries.filter(channel=Notice.Channel.EMAIL).count() if notice.held_up_at else 0
    name = f"notice-{notice.pk}.{earlier}" if earlier else f"notice-{notice.pk}"
    return f"<{name}@{urlsplit(settings.SITE_URL).hostname}>"
