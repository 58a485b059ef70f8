import smtplib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qsl

import pytest
from django.core.mail.backends.locmem import EmailBackend

from accounts.customers.contact import update_contact
from accounts.notices.compose import Message, addressed, notify, send
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.make import TODAY, text_of

HELLO = Message("test", "A subject\r\nBcc: other@example.com", ["A <b>paragraph</b>."])


def fail_with(patch, error):
    def fail(self, messages):
        raise error

    patch.setattr(EmailBackend, "send_messages", fail)


def test_a_notice_is_sent_once_and_kept(account, page, api, mailoutbox):
    notify(account, HELLO, TODAY)
    resume_unfinished_work()
    [mail] = mailoutbox
    assert (mail.subject, mail.recipients()) == ("A subject Bcc: other@example.com", ["owner@example.com"])
    assert "A <b>paragraph</b>." in text_of(page.get(account.url("notices")))
    assert api.get(f"/api/v1/accounts/{account}/notices/").json()["results"][0]["status"] == "sent"


def test_it_waits_out_a_mail_outage(account, mailoutbox, monkeypatch, clock):
    with monkeypatch.context() as patch:
        fail_with(patch, ConnectionRefusedError())
        notify(account, HELLO, TODAY)
    resume_unfinished_work()
    assert (len(mailoutbox), account.notices.get().status) == (0, "waiting")
    clock(TODAY, 13)
    resume_unfinished_work()
    assert (len(mailoutbox), account.notices.get().attempts) == (1, 2)


def test_a_refused_address_is_not_tried_for_ever(account, monkeypatch):
    fail_with(monkeypatch, smtplib.SMTPRecipientsRefused({account.email: (550, b"No such user")}))
    notify(account, HELLO, TODAY)
    assert account.notices.get().status == "failed"


def test_a_message_that_the_server_rejects_holds_up_no_other(account, monkeypatch, mailoutbox):
    accept = EmailBackend.send_messages

    def filter_spam(self, messages):
        if messages[0].subject == "Spam":
            raise smtplib.SMTPDataError(554, b"Looks like spam")
        return accept(self, messages)

    monkeypatch.setattr(EmailBackend, "send_messages", filter_spam)
    send([addressed(account, Message("test", subject, []), TODAY) for subject in ("Spam", "Wanted")])
    assert [mail.subject for mail in mailoutbox] == ["Wanted"]
    assert account.notices.get(subject="Spam").status == "waiting"


def test_with_no_address_it_is_only_kept(db, mailoutbox):
    assert notify(make.account(), HELLO, TODAY).channel == "portal"
    assert mailoutbox == []


@pytest.fixture
def by_text(account, owner):
    return update_contact(account, owner, phone="(918) 555-0123", notices_by="text")


@pytest.fixture
def twilio(settings):
    """Stands in for Twilio's Messages resource, on loopback."""

    class Messages(BaseHTTPRequestHandler):
        def do_POST(self):
            sent = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            server.received.append((self.path, sent))
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(b'{"sid": "SM1", "code": 21211, "message": "Test"}')

        def log_message(self, *args):
            pass

    server = HTTPServer(("127.0.0.1", 0), Messages)
    server.received, server.status = [], 201
    Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    base = f"http://127.0.0.1:{server.server_port}"
    settings.TWILIO = {"account_sid": "AC1", "auth_token": "token", "from": "+19185550100", "api_base": base}
    yield server
    server.shutdown()


def test_texts_need_a_number(account, owner):
    with make.refused("needs_phone"):
        update_contact(account, owner, notices_by="text")


def test_without_twilio_a_text_goes_to_a_file(by_text, settings, mailoutbox):
    notify(by_text, Message("test", "Into a file", []), TODAY)
    assert "+19185550123 Example Electric: Into a file." in (settings.DATA_DIR / "texts.log").read_text()
    assert mailoutbox == []


def test_a_text_goes_through_twilio_and_is_retried(by_text, twilio, clock):
    twilio.status = 503
    notify(by_text, HELLO, TODAY)
    twilio.status = 201
    clock(TODAY, 13)
    resume_unfinished_work()
    path, sent = twilio.received[1]
    assert (path, sent["To"], sent["From"]) == (
        "/2010-04-01/Accounts/AC1/Messages.json",
        "+19185550123",
        "+19185550100",
    )
    assert by_text.notices.get().status == "sent"


def test_a_number_that_takes_no_texts_falls_back_to_email(by_text, twilio, mailoutbox):
    twilio.status = 400
    notify(by_text, HELLO, TODAY)
    resume_unfinished_work()
    assert [mail.to for mail in mailoutbox] == [["owner@example.com"]]
