"""A mail server, Mailgun and Twilio. The portal reaches each through its real client, and they sign as theirs do."""

import base64
import hmac
import json
from email import message_from_bytes
from urllib.parse import urlsplit

from django.conf import settings
from django.test import Client

AUTH_TOKEN, SIGNING_KEY = "twilio-token", "mailgun-signing-key"
sender = Client(enforce_csrf_checks=True)


class MailServer:
    """Each `at_` is the reply to that step, or None to accept."""

    def __init__(self):
        self.at_sender = self.at_recipient = self.at_data = None
        self.most_in_a_connection = self.most_in_all = 10**6
        self.received = []

    @property
    def subjects(self):
        return [" ".join(message["Subject"].split()) for message in self.received]

    async def handle_MAIL(self, server, session, envelope, address, options):
        if getattr(session, "taken", 0) >= self.most_in_a_connection or len(self.received) >= self.most_in_all:
            return "421 4.7.0 Too many messages"
        envelope.mail_from = address
        return self.at_sender or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.at_recipient or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.at_data:
            return self.at_data
        session.taken = getattr(session, "taken", 0) + 1
        self.received.append(message_from_bytes(envelope.content))
        return "250 OK"


def mailgun_reports(event, message_id, words="", *, to="owner@example.com", key=SIGNING_KEY, **more):
    """Post one of Mailgun's webhooks, and give our status."""
    signature = {"timestamp": "1790000000", "token": "abc"}
    signature["signature"] = hmac.new(key.encode(), b"1790000000abc", "sha256").hexdigest()
    data = {"event": event, "recipient": to, "message": {"headers": {"message-id": message_id.strip("<>")}}}
    body = {"signature": signature, "event-data": data | {"delivery-status": {"message": words}} | more}
    return sender.post("/webhooks/email/", json.dumps(body), "application/json").status_code


def bounce(notice, words="550 5.1.1 The email account that you tried to reach does not exist"):
    reference = notice.deliveries.filter(channel="email").latest("pk").reference
    assert mailgun_reports("failed", reference, words, severity="permanent", reason="bounce") == 200


class Twilio:
    def __init__(self):
        self.messages = []
        # The status and error code with which each request is refused.
        self.refusal = None
        self.requests = 0

    def answer(self, verb, path, fields, headers):
        self.requests += 1
        if self.refusal:
            status, code = self.refusal
            return status, {"code": code, "message": "Twilio's own words.", "status": status}
        if verb == "GET":
            [message] = [each for each in self.messages if each["sid"] in path]
            return 200, message
        assert path == "/2010-04-01/Accounts/AC1/Messages.json"
        self.messages.append(fields | {"sid": f"SM{len(self.messages) + 1}", "status": "queued", "error_code": None})
        return 201, self.messages[-1]

    def reports(self, status, error_code=None, *, message=None, calls_back=True):
        message = message or self.messages[-1]
        message |= {"status": status, "error_code": error_code}
        fields = {"MessageSid": message["sid"], "MessageStatus": status, "To": message["To"]}
        if error_code:
            fields["ErrorCode"] = str(error_code)
        if calls_back:
            assert twilio_posts(message["StatusCallback"], fields).status_code == 204

    def receives(self, body, phone="+19185550123", **more):
        url = f"{settings.SITE_URL}/webhooks/twilio/received/"
        return twilio_posts(url, {"From": phone, "Body": body, **more}).content.decode()


def twilio_posts(url, fields, token=AUTH_TOKEN):
    """The signature is as https://www.twilio.com/docs/usage/security describes it."""
    signed = url + "".join(name + value for name, value in sorted(fields.items()))
    signature = base64.b64encode(hmac.new(token.encode(), signed.encode(), "sha1").digest()).decode()
    return sender.post(urlsplit(url).path, fields, headers={"X-Twilio-Signature": signature})
