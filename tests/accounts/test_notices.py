import pytest
from django.core.mail.backends.locmem import EmailBackend

from accounts.customers.contact import update_contact
from accounts.notices.compose import Message, notify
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


def test_with_no_address_it_is_only_kept(db, mailoutbox):
    assert notify(make.account(), HELLO, TODAY).channel == "portal"
    assert mailoutbox == []


@pytest.fixture
def by_text(account, owner):
    return update_contact(account, owner, phone="(918) 555-0123", notices_by="text")


def test_texts_need_a_number(account, owner):
    with make.refused("needs_phone"):
        update_contact(account, owner, notices_by="text")


TOLD_TO_THE_OLD_ADDRESS = "We were asked to reach you another way. If that was not you, call us"


def test_without_twilio_a_text_goes_to_a_file(by_text, settings, mailoutbox):
    notify(by_text, Message("test", "Into a file", []), TODAY)
    assert "+19185550123 Example Electric: Into a file." in (settings.DATA_DIR / "texts.log").read_text()
    assert [each.subject for each in mailoutbox] == [TOLD_TO_THE_OLD_ADDRESS]
