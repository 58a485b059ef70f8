import smtplib

from django.core.mail.backends.locmem import EmailBackend

from accounts.notices.compose import Message, notify
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.make import TODAY, text_of

HELLO = Message("test", "A subject\r\nBcc: other@example.com", ["A <b>paragraph</b>."])


def fail_with(patch, error):
    def send(self, messages):
        raise error

    patch.setattr(EmailBackend, "send_messages", send)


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


def test_with_no_address_it_is_only_kept(db, mailoutbox):
    assert notify(make.account(), HELLO, TODAY).channel == "portal"
    assert mailoutbox == []
