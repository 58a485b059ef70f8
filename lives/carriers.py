"""The mail server and Twilio. They know what really arrived, and tell the portal only what the real ones would."""

import hmac
import json
import re
import smtplib
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.test import Client
from twilio.request_validator import RequestValidator

from accounts.notices.models import Notice
from lives.diary import Trouble
from lives.life import Life
from lives.town import Town

TEXT_TROUBLES = (Trouble.LANDLINE, Trouble.LOST_TEXTS, Trouble.STOP)


class Carriers:
    def __init__(self, town: Town) -> None:
        self.town = town
        # The lives that outside services can fail, by email address and by phone number.
        self.lives: dict[str, Life] = {}
        # The notices that have reached their readers since the post last looked.
        self.arrived: list[int] = []
        self._reports: list[Callable[[], object]] = []
        self._texts = 0
        MailServer.carriers = self

    def report(self) -> None:
        """One report can bring on another message, and that another report."""
        while self._reports:
            self._reports.pop(0)()

    def take_email(self, message: EmailMessage) -> None:
        town = self.town
        [address] = message.to
        message_id = message.extra_headers["Message-ID"]
        life = self.lives.get(address)
        trouble = life.trouble if life else None
        if life and town.today in town.conditions.mail_outage:
            life.note("email: the relay was denied")
            raise smtplib.SMTPRecipientsRefused({address: (554, b"5.7.1 Relay access denied")})
        if life and trouble == Trouble.REFUSED_MAILBOX:
            life.note("email: refused")
            raise smtplib.SMTPRecipientsRefused({address: (550, b"5.1.1 User unknown")})
        if life and trouble == Trouble.BOUNCING_MAILBOX:
            life.note("email: bounced")
            town.later(1, life.leader.diary, partial(_bounce, address, message_id))
            return
        self.arrived.append(int(re.findall(r"\d+", message_id)[0]))

    def take_text(self, path: str, form: dict[str, str]) -> tuple[int, object]:
        if not form:
            return 200, {"status": "sent", "error_code": None}  # We are being asked about a text that was lost.
        town = self.town
        life = self.lives[form["To"]]
        diary = life.leader.diary
        if town.today in town.conditions.twilio_outage:
            life.note("text: our key was refused")
            return 401, {"code": 20003}
        diary.text_dates.append(town.today)
        if diary.stop_date:
            return 400, {"code": 21610}

        self._texts += 1
        fields = {"MessageSid": f"SM{self._texts}", "To": form["To"]}
        if life.trouble == Trouble.LANDLINE:
            life.note("text: to a landline")
            self._call_back(fields | {"MessageStatus": "undelivered", "ErrorCode": "30006"})
        elif life.trouble == Trouble.LOST_TEXTS:
            life.note("text: never confirmed")
        else:
            life.note("text: delivered")
            waiting = Notice.objects.filter(account__in=diary.account_ids, channel="text", status="waiting")
            own = [notice.pk for notice in waiting.order_by("pk") if notice.subject in form["Body"]]
            self.arrived.append(own[0])
            self._call_back(fields | {"MessageStatus": "delivered"})
        return 201, {"sid": fields["MessageSid"], "status": "queued"}

    def _call_back(self, fields: dict[str, str]) -> None:
        self._reports.append(partial(_post_as_twilio, "/webhooks/twilio/status/", fields))


class MailServer(BaseEmailBackend):
    carriers: ClassVar[Carriers]

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            self.carriers.take_email(message)
        return len(email_messages)


def phone_of(life_number: int) -> str:
    return f"+1918{2_000_000 + life_number}"


def reply_stop(life: Life) -> bool:
    life.note("text: replied STOP")
    life.leader.diary.stop_date = life.town.today
    _post_as_twilio("/webhooks/twilio/received/", {"From": phone_of(life.script.number), "Body": "STOP"})
    return True


def _post_as_twilio(path: str, fields: dict[str, str]) -> None:
    signature = RequestValidator(settings.TWILIO["auth_token"]).compute_signature(settings.SITE_URL + path, fields)
    Client().post(path, fields, headers={"X-Twilio-Signature": signature})


def _bounce(address: str, message_id: str) -> None:
    key = str(settings.ANYMAIL["MAILGUN_WEBHOOK_SIGNING_KEY"]).encode()
    signature = {"timestamp": "1", "token": "t", "signature": hmac.new(key, b"1t", "sha256").hexdigest()}
    event = {
        "event": "failed",
        "severity": "permanent",
        "recipient": address,
        "message": {"headers": {"message-id": message_id}},
        "delivery-status": {"message": "550 5.1.1 No such mailbox"},
    }
    Client().post("/webhooks/email/", json.dumps({"signature": signature, "event-data": event}), "application/json")
