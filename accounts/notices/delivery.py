"""Sending the notices that go out electronically."""

import smtplib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import formataddr
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import transaction
from django.db.models import QuerySet

from accounts.notices import texts
from accounts.notices.models import Notice, Undeliverable
from accounts.work import SWEEP_INTERVAL

# It is the sweep that tries again, so this makes the first retry fall to the next one or two.
FIRST_RETRY = SWEEP_INTERVAL / 2
LONGEST_RETRY = timedelta(hours=1)
# The server is up, and will not take this one message. Those behind it must not wait.
REFUSALS = (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError)


def due(now: datetime) -> QuerySet[Notice]:
    waiting = Notice.objects.filter(status=Notice.Status.WAITING, next_attempt_at__lte=now)
    return waiting.exclude(channel=Notice.Channel.LETTER)


def deliver(ids: Sequence[int], now: datetime) -> None:
    """Each notice goes at least once. Only a crash between sending and committing repeats one."""
    mail = get_connection()
    outages: dict[str, str] = {}
    try:
        for pk in ids:
            with transaction.atomic():
                notice = due(now).select_for_update(skip_locked=True, of=["self"]).select_related("account")
                if found := notice.filter(pk=pk).first():
                    _attempt(found, mail, outages, now)
    finally:
        with suppress(OSError):
            mail.close()


def _attempt(notice: Notice, mail: BaseEmailBackend, outages: dict[str, str], now: datetime) -> None:
    """`outages` remembers which channels are down, so that the rest need not each wait to find out."""
    notice.attempts += 1
    try:
        if notice.channel in outages:
            raise ConnectionError(outages[notice.channel])
        if notice.channel == Notice.Channel.TEXT:
            texts.send_text(notice)
        else:
            _send_email(notice, mail)
        notice.status, notice.sent_at, notice.error = Notice.Status.SENT, now, ""
    except Undeliverable as error:
        notice.status, notice.error = Notice.Status.FAILED, str(error)
        if notice.channel == Notice.Channel.TEXT and (email := notice.account.email):
            notice.status, notice.channel, notice.address = Notice.Status.WAITING, Notice.Channel.EMAIL, email
    except OSError as error:
        notice.error = str(error) or type(error).__name__
        notice.next_attempt_at = now + min(FIRST_RETRY * 2 ** min(notice.attempts - 1, 10), LONGEST_RETRY)
        if not isinstance(error, REFUSALS):
            outages[notice.channel] = notice.error
    notice.save(update_fields=["attempts", "status", "channel", "address", "sent_at", "error", "next_attempt_at"])


def _send_email(notice: Notice, mail: BaseEmailBackend) -> None:
    utility = settings.UTILITY
    parts = [
        f"Hello {notice.recipient},",
        notice.body,
        notice.link and f"{settings.SITE_URL}{notice.link}",
        f"{utility['name']}, {utility['phone']}\nAccount ending in {notice.account.number[-4:]}",
    ]
    message = EmailMessage(
        subject=notice.subject,
        body="\n\n".join(filter(None, parts)),
        from_email=formataddr((utility["name"], utility["email"])),
        to=[notice.address],
        # A repeat carries the same id, which lets a mailbox show it once.
        headers={"Message-ID": f"<notice-{notice.pk}@{urlsplit(settings.SITE_URL).hostname}>"},
    )
    try:
        mail.open()
        mail.send_messages([message])
    except smtplib.SMTPRecipientsRefused as error:
        if all(code >= 500 for code, _ in error.recipients.values()):
            raise Undeliverable("The mail server refused this address.") from error
        raise
    except ValueError as error:
        raise Undeliverable("This is not an email address.") from error
