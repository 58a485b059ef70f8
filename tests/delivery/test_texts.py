"""Texts through Twilio's real SDK."""

import pytest

from accounts.notices import texts
from accounts.notices.compose import Message
from accounts.notices.models import DeadAddress
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.delivery.stand_ins import twilio_posts
from tests.delivery.steps import NO_SUCH_USER, figure, tell, whereabouts
from tests.loopback import SILENT
from tests.make import TODAY, text_of

QUEUED = ("text", "sent", "unknown")
BY_EMAIL = ("email", "sent", "unknown")
MORE = Message("test", "More news", [])


def test_a_text_counts_only_once_it_is_delivered(by_text, twilio):
    notice = tell(by_text)
    assert (twilio.messages[0]["To"], twilio.messages[0]["From"]) == ("+19185550123", "+19185550100")
    twilio.reports("sent")
    assert (whereabouts(notice), notice.sent_date) == (QUEUED, None)
    twilio.reports("delivered")
    twilio.reports("sent")
    assert (whereabouts(notice), notice.sent_date) == (("text", "sent", "delivered"), TODAY)


def test_a_landline_is_found_by_its_callback_and_the_notice_goes_by_email(by_text, twilio, mailoutbox, page):
    notice = tell(by_text)
    twilio.reports("undelivered", 30006)
    twilio.reports("undelivered", 30006)
    assert whereabouts(notice) == BY_EMAIL
    assert sorted(mail.subject for mail in mailoutbox) == ["Some news", "We cannot text you"]
    assert "Texts to (918) 555-0123 do not arrive" in text_of(page.get(by_text.url("home")))
    assert (whereabouts(tell(by_text, MORE)), len(twilio.messages)) == (BY_EMAIL, 1)


def test_a_phone_that_is_off_is_tried_again_next_time(by_text, twilio):
    notice = tell(by_text)
    twilio.reports("undelivered", 30003)
    assert (whereabouts(notice), whereabouts(tell(by_text, MORE))) == (BY_EMAIL, QUEUED)


def test_a_failure_falls_through_text_email_and_letter(by_text, twilio, smtp, admin):
    smtp.at_recipient = NO_SUCH_USER
    notice = tell(by_text)
    twilio.reports("failed", 30008)
    assert whereabouts(notice) == ("letter", "waiting", None)
    history = text_of(admin.get(make.admin_url(notice)))
    assert "Text message to +19185550123. Failed. Twilio says 'failed', error 30008" in history
    assert "Email to owner@example.com. Failed. 550 5.1.1" in history


@pytest.mark.parametrize("refusal", [(401, 20003), (403, 20005), (400, 21606)])
def test_a_fault_in_our_account_falls_back_to_email_and_raises_an_alarm(by_text, twilio, admin, refusal):
    twilio.refusal = refusal
    assert whereabouts(tell(by_text)) == BY_EMAIL
    assert (figure(admin, "notices_turned_back"), DeadAddress.objects.exists()) == ((1, True), False)


def test_a_text_is_tried_again_once_twilio_is_back(by_text, twilio, clock):
    twilio.refusal = (503, 20503)
    notice = tell(by_text)
    twilio.refusal = None
    clock(TODAY, 13)
    resume_unfinished_work()
    assert (whereabouts(notice), twilio.requests) == (QUEUED, 2)


@pytest.mark.parametrize("status", [429, 503, SILENT])
def test_an_outage_is_waited_out_for_an_hour(by_text, twilio, clock, monkeypatch, status):
    monkeypatch.setattr(texts, "TIMEOUT_SECONDS", 0.2)
    twilio.refusal = (status, 20500)
    notice = tell(by_text)
    assert whereabouts(notice) == ("text", "waiting", None)
    clock(TODAY, 14)
    resume_unfinished_work()
    assert whereabouts(notice) == BY_EMAIL


@pytest.mark.parametrize(
    ("status", "error_code", "result"),
    [("delivered", None, ("text", "sent", "delivered")), ("undelivered", 30006, BY_EMAIL), ("sent", None, BY_EMAIL)],
)
def test_with_no_callback_we_ask_and_rest_nothing_on_a_text_that_is_not_vouched_for(
    by_text, twilio, clock, status, error_code, result
):
    notice = tell(by_text)
    twilio.reports(status, error_code, calls_back=False)
    resume_unfinished_work()
    assert whereabouts(notice) == QUEUED
    clock(TODAY, 14)
    resume_unfinished_work()
    assert whereabouts(notice) == result


def test_late_word_of_a_text_does_not_disturb_the_email_that_replaced_it(by_text, twilio, clock):
    notice = tell(by_text)
    clock(TODAY, 14)
    resume_unfinished_work()
    twilio.reports("undelivered", 30003)
    assert (whereabouts(notice), notice.sent_date) == (BY_EMAIL, TODAY)


def test_only_a_signed_callback_is_believed(by_text, twilio, settings):
    notice = tell(by_text)
    url = twilio.messages[0]["StatusCallback"]
    fields = {"MessageSid": "SM1", "MessageStatus": "delivered", "To": "+19185550123"}
    assert twilio_posts(url, fields, token="another").status_code == 400
    assert twilio_posts(url.replace("127.0.0.1", "other.example.com"), fields).status_code == 400
    assert twilio_posts(url, fields | {"MessageSid": "SM99"}).status_code == 204
    settings.TWILIO = settings.TWILIO | {"auth_token": ""}
    assert twilio_posts(url, fields, token="").status_code == 400
    assert whereabouts(notice) == QUEUED


# STOP


def test_a_stop_that_twilio_tells_us_of_is_remembered(by_text, twilio, mailoutbox):
    twilio.refusal = (400, 21610)
    assert [whereabouts(tell(by_text, message)) for message in (MORE, Message("test", "Yet more", []))] == [
        BY_EMAIL
    ] * 2
    assert (twilio.requests, len(mailoutbox)) == (1, 2)


@pytest.mark.parametrize("body", ["STOP", " stop. ", "Unsubscribe", "Please stop texting me", "opt out", "STOP ALL"])
def test_stop_is_honored_until_start(by_text, twilio, body):
    twilio.receives(body)
    assert (whereabouts(tell(by_text)), twilio.requests) == (BY_EMAIL, 0)
    twilio.receives("Start")
    assert whereabouts(tell(by_text, MORE)) == QUEUED


@pytest.mark.parametrize("body", ["HELP", "Stop my service", "Please do not cut me off", "¿Qué?"])
def test_anything_else_is_answered_with_our_phone_number(by_text, twilio, body):
    assert "Call us at 918-555-0100" in twilio.receives(body)
    assert whereabouts(tell(by_text)) == QUEUED


def test_only_the_phone_can_take_back_its_stop(by_text, twilio, page, api, admin):
    twilio.receives("STOP")
    assert "text START to us" in text_of(page.get(by_text.url("profile")))
    assert "START" not in text_of(page.get(by_text.url("home")))
    refused = api.post(f"/api/v1/accounts/{by_text}/profile/try-again/", {"channel": "text"})
    assert refused.json()["error"]["code"] == "texts_stopped"
    make.operate(admin, DeadAddress.objects.get(), "try-it-again")
    assert DeadAddress.objects.exists()


def test_the_opt_in_mentions_stop_help_and_privacy_and_is_confirmed_by_text(account, twilio, page, api, settings):
    settings.PRIVACY_URL = "https://www.example.com/privacy"
    shown = [
        text_of(page.get(account.url("profile"))),
        api.get(f"/api/v1/accounts/{account}/profile/").json()["text_terms"],
    ]
    for terms in shown:
        assert all(word in terms for word in ("STOP", "HELP", "data rates", "privacy", settings.PRIVACY_URL))
    page.post(account.url("profile"), {"phone": "918-555-0123", "notices_by": "text"})
    [confirmation] = twilio.messages
    assert all(word in confirmation["Body"] for word in ("STOP", "HELP", "data rates"))
