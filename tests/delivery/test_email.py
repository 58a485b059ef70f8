"""Email through the real SMTP client and the real django-anymail."""

import json
import socket

import pytest
from django.test import Client

from accounts.logins.models import User
from accounts.notices import smtp_replies
from accounts.notices.addresses import mark_dead
from accounts.notices.compose import Message, addressed_elsewhere, send
from accounts.notices.models import DeadAddress, Notice
from accounts.periods import DAY
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.delivery.stand_ins import MailServer, bounce, mailgun_reports, sender
from tests.delivery.steps import NEWS, NO_SUCH_USER, RELAY_DENIED, figure, tell, tell_many, whereabouts
from tests.loopback import serving
from tests.make import TODAY, text_of

WAITING = ("email", "waiting", None)
ACCEPTED = ("email", "sent", "unknown")
BY_LETTER = ("letter", "waiting", None)


# What a server's reply means


@pytest.mark.parametrize(
    ("step", "reply", "result", "is_dead"),
    [
        ("at_recipient", NO_SUCH_USER, BY_LETTER, True),
        ("at_recipient", "550 Requested action not taken: mailbox unavailable", BY_LETTER, True),
        ("at_data", "554 delivery error: dd This user doesn't have a yahoo.com account", BY_LETTER, True),
        ("at_recipient", "552 5.2.2 The mailbox is full", BY_LETTER, False),
        ("at_data", "554 5.7.1 Message rejected as spam", BY_LETTER, False),
        ("at_data", "554 Transaction failed", BY_LETTER, False),
        ("at_recipient", RELAY_DENIED, WAITING, False),
        ("at_recipient", "550 relay not permitted", WAITING, False),
        ("at_recipient", "550 5.7.1 Client host [192.0.2.1] blocked using a list", WAITING, False),
        ("at_recipient", "450 4.1.1 Recipient address rejected: unverified address", WAITING, False),
        ("at_recipient", "451 4.7.1 Greylisted, try again later", WAITING, False),
        ("at_data", "554 Message rejected: Email address is not verified.", WAITING, False),
        ("at_sender", "530 5.7.0 Authentication required", WAITING, False),
        ("at_sender", "550 5.1.8 Sender address rejected: Domain not found", WAITING, False),
    ],
)
def test_a_reply_is_sorted_by_its_meaning_and_its_words_are_kept(account, smtp, step, reply, result, is_dead):
    setattr(smtp, step, reply)
    notice = tell(account)
    assert (whereabouts(notice), DeadAddress.objects.exists()) == (result, is_dead)
    assert notice.error == reply


def test_an_address_in_a_reply_is_not_taken_for_a_status_code():
    assert smtp_replies.cause_in("550 Host 45.1.1.9 or 5.1.1.20 said no") is None


def test_a_denied_relay_loses_no_notice_and_staff_can_send_them_at_once(account, smtp, admin):
    smtp.at_recipient = RELAY_DENIED
    tell_many(account, 50)
    assert figure(admin, "notices_retrying") == (50, True)
    assert "Relay access denied" in text_of(admin.get(make.admin_url(account.notices.first())))

    smtp.at_recipient = None
    done = make.operate(admin, Notice, "send-again-after-an-outage", since=TODAY)
    assert "50 notices will be sent again" in text_of(done)
    assert (len(smtp.received), account.notices.filter(status="sent", channel="email").count()) == (50, 50)


def test_notices_that_an_earlier_release_failed_can_be_sent_again(account, smtp, admin):
    smtp.at_recipient = RELAY_DENIED
    notice = tell(account)
    account.notices.update(status="failed", error="The mail server refused this address.", held_up_at=None)
    smtp.at_recipient = None
    assert figure(admin, "notices_failed") == (1, True)
    make.operate(admin, notice, "send-it-again", channel="email")
    assert (whereabouts(notice), figure(admin, "notices_failed")) == (ACCEPTED, (0, False))


def test_a_refusal_after_the_text_is_not_tried_again(account, smtp, clock):
    smtp.at_data = "554 5.7.1 Message rejected as spam"
    notice = tell(account)
    smtp.at_data = None
    clock(TODAY + DAY)
    resume_unfinished_work()
    assert (smtp.received, whereabouts(notice)) == ([], BY_LETTER)


def test_a_message_that_the_server_refuses_holds_up_no_other(account, smtp):
    replies = iter(["554 Looks like spam", "451 Try later", None])

    async def handle_data(server, session, envelope):
        smtp.at_data = next(replies)
        return await MailServer.handle_DATA(smtp, server, session, envelope)

    smtp.handle_DATA = handle_data
    tell_many(account, 3)
    assert smtp.subjects == ["News 2"]


def test_a_server_that_hangs_up_after_twenty_gets_the_rest_on_a_new_connection(account, smtp):
    smtp.most_in_a_connection = 20
    tell_many(account, 50)
    assert sorted(smtp.subjects) == sorted(f"News {n}" for n in range(50))


def test_a_server_that_takes_no_more_for_now_puts_off_only_the_one_that_was_tried(account, smtp):
    smtp.most_in_all = 20
    tell_many(account, 50)
    smtp.most_in_all = 50
    resume_unfinished_work()
    assert len(smtp.received) == 49
    assert [each.attempts for each in account.notices.filter(status="waiting")] == [1]


def test_after_a_day_without_email_it_goes_by_letter_unless_staff_call_it_back(account, smtp, clock, admin):
    smtp.at_sender = "421 4.3.2 Service not available"
    tell_many(account, 3)
    clock(TODAY + DAY, 11)
    resume_unfinished_work()
    assert set(account.notices.values_list("channel", flat=True)) == {"email"}
    clock(TODAY + DAY, 13)
    resume_unfinished_work()
    assert set(account.notices.values_list("channel", flat=True)) == {"letter"}
    assert figure(admin, "notices_turned_back") == (3, True)

    smtp.at_sender = None
    make.operate(admin, Notice, "send-again-after-an-outage", since=TODAY)
    assert (len(smtp.received), figure(admin, "letters")[0]) == (3, 0)


def test_a_silent_server_is_called_once_and_then_left_alone(account, settings, admin, clock):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = silent.getsockname()
        settings.EMAIL_TIMEOUT = 1.1
        tell_many(account, 3)
        tell_many(account, 3)
        resume_unfinished_work()
    assert sum(account.notices.values_list("attempts", flat=True)) == 1
    assert figure(admin, "silent_services") == (1, True)

    settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
    clock(TODAY, 13)
    resume_unfinished_work()
    assert (account.notices.filter(status="sent").count(), figure(admin, "silent_services")) == (6, (0, False))


# Signing in


def test_signing_up_with_an_address_that_is_refused_says_so(db, smtp):
    smtp.at_recipient = NO_SUCH_USER
    page = Client().post("/accounts/signup/", {"email": "typo@example.com", "password1": make.PASSWORD}, follow=True)
    assert page.status_code == 200
    assert "We could not send email to typo@example.com. Check how it is spelled" in text_of(page)
    assert "Check your email" not in text_of(page)
    assert "Confirmation email sent" not in text_of(page)


def test_signing_up_from_an_app_survives_a_refusal(db, smtp):
    smtp.at_recipient = NO_SUCH_USER
    body = {"email": "typo@example.com", "password": make.PASSWORD}
    answer = Client().post("/_allauth/app/v1/auth/signup", body, "application/json")
    assert {"id": "verify_email", "is_pending": True} in answer.json()["data"]["flows"]


@pytest.mark.parametrize("reply", [NO_SUCH_USER, RELAY_DENIED])
def test_a_password_is_changed_though_its_notice_is_refused(owner, page, smtp, reply):
    smtp.at_recipient = reply
    passwords = {"oldpassword": make.PASSWORD, "password1": "another-long-one", "password2": "another-long-one"}
    assert page.post("/accounts/password/change/", passwords, follow=True).status_code == 200
    assert User.objects.get(pk=owner.pk).check_password("another-long-one")


def test_a_reset_link_that_cannot_be_sent_is_not_said_to_have_gone(owner, smtp):
    smtp.at_sender = "421 4.3.2 Service not available"
    page = text_of(Client().post("/accounts/password/reset/", {"email": owner.email}, follow=True))
    assert "Please try again in a few minutes" in page
    assert "we have sent it a link" not in page


# The provider's word


def test_an_accepted_email_is_unknown_until_the_provider_says_that_it_arrived(account, smtp, api):
    notice = tell(account)
    assert whereabouts(notice) == ACCEPTED
    assert mailgun_reports("failed", smtp.received[0]["Message-ID"], "452 Later", severity="temporary") == 200
    assert whereabouts(notice) == ACCEPTED
    assert mailgun_reports("delivered", smtp.received[0]["Message-ID"]) == 200
    assert api.get(f"/api/v1/accounts/{account}/notices/").json()["results"][0]["outcome"] == "delivered"


def test_a_bounce_is_the_last_word_however_often_and_in_whatever_order_it_comes(account, smtp):
    notice = tell(account)
    for _ in range(2):
        mailgun_reports("delivered", smtp.received[0]["Message-ID"])
        bounce(notice)
    assert whereabouts(notice) == BY_LETTER
    assert (notice.sent_at, notice.address) == (None, account.postal_address)
    assert [each.kind for each in account.notices.order_by("pk")] == ["test", "unreachable"]


@pytest.mark.parametrize("words", ["552 5.2.2 The mailbox is full", "550 5.7.1 Our system takes this for spam"])
def test_a_bounce_that_is_not_about_the_address_leaves_it_in_use(account, smtp, words):
    notice = tell(account)
    bounce(notice, words)
    assert (whereabouts(notice), whereabouts(tell(account, Message("test", "More", [])))) == (BY_LETTER, ACCEPTED)


def test_a_bounce_under_the_providers_own_id_is_matched_by_its_address(account, smtp):
    notice = tell(account)
    mailgun_reports("failed", "theirs@mail.example.com", NO_SUCH_USER, to="Owner@Example.com", severity="permanent")
    assert whereabouts(notice) == BY_LETTER


def test_only_a_signed_report_is_believed(account, smtp, settings):
    notice = tell(account)
    forged = ("failed", smtp.received[0]["Message-ID"], NO_SUCH_USER)
    assert mailgun_reports(*forged, key="another") == 400
    for body in (b"", b"[]", b"\xff", b'{"signature": 1}'):
        assert sender.post("/webhooks/email/", body, "application/json").status_code == 400
    settings.EMAIL_PROVIDER = ""
    assert mailgun_reports(*forged) == 400
    assert whereabouts(notice) == ACCEPTED


@pytest.mark.filterwarnings("ignore::anymail.exceptions.AnymailInsecureWebhookWarning")
def test_a_provider_that_signs_nothing_needs_a_password(account, smtp, settings):
    notice = tell(account)
    settings.EMAIL_PROVIDER = "postmark"
    body = json.dumps({"RecordType": "Bounce", "Type": "HardBounce", "Email": account.email, "MessageID": "abc"})
    assert sender.post("/webhooks/email/", body, "application/json").status_code == 400
    settings.ANYMAIL = {"WEBHOOK_SECRET": "user:pass"}
    assert sender.post("/webhooks/email/", body, "application/json").status_code == 400
    assert whereabouts(notice) == ACCEPTED
    sender.post("/webhooks/email/", body, "application/json", headers={"Authorization": "Basic dXNlcjpwYXNz"})
    assert whereabouts(notice) == BY_LETTER


def test_mail_goes_through_a_providers_api_and_is_known_by_its_id(account, settings, clock):
    answers = [(401, {"message": "Forbidden"}), (200, {"id": "<1@mailgun.example.com>", "message": "Queued"})]
    with serving(lambda *request: answers.pop(0)) as url:
        settings.EMAIL_BACKEND = "anymail.backends.mailgun.EmailBackend"
        settings.ANYMAIL |= {"MAILGUN_API_KEY": "key", "MAILGUN_API_URL": url}
        notice = tell(account)
        assert (whereabouts(notice), "Forbidden" in notice.error) == (WAITING, True)
        clock(TODAY, 13)
        resume_unfinished_work()
    mailgun_reports("delivered", "1@mailgun.example.com")
    assert whereabouts(notice) == ("email", "sent", "delivered")


# A dead address


@pytest.fixture
def dead(account, smtp):
    bounce(tell(account))
    smtp.received.clear()
    return DeadAddress.objects.get()


def test_a_dead_address_is_flagged_to_the_customer_and_to_staff(dead, account, page, api, admin):
    told = "Email to owner@example.com comes back undelivered"
    assert told in text_of(page.get(account.url("home")))
    assert told in text_of(page.get(account.url("profile")))
    assert told in account.notices.get(kind="unreachable", channel="letter").body
    [shown] = api.get(f"/api/v1/accounts/{account}/profile/").json()["dead_addresses"]
    assert (shown["channel"], shown["cause"], shown["can_try_again"]) == ("email", "address", True)
    assert "Dead address owner@example.com , since Dec 18, 2026. 550 5.1.1" in text_of(
        admin.get(make.admin_url(account))
    )
    assert figure(admin, "dead_addresses") == (1, False)


def test_a_dead_address_is_not_tried_again_and_a_receipt_is_not_worth_a_letter(dead, account, smtp):
    assert whereabouts(tell(account, Message("test", "More", []))) == BY_LETTER
    assert whereabouts(tell(account, Message("receipt", "Thank you", []))) == ("email", "failed", "failed")
    assert (smtp.received, account.notices.filter(kind="unreachable").count()) == ([], 1)


@pytest.mark.parametrize("way", ["page", "api", "staff", "new address"])
def test_email_resumes_once_the_address_is_put_right(dead, account, owner, smtp, page, api, admin, way):
    if way == "page":
        page.post(account.url("try_address_again"), {"channel": "email"})
    elif way == "api":
        api.post(f"/api/v1/accounts/{account}/profile/try-again/", {"channel": "email"})
    elif way == "staff":
        make.operate(admin, dead, "try-it-again")
    else:
        owner.email = "new@example.com"
        owner.save()
    assert whereabouts(tell(account)) == ACCEPTED
    assert "undelivered" not in text_of(page.get(account.url("home")))


def test_staff_can_take_back_a_days_dead_addresses_but_no_stop(dead, admin):
    mark_dead("text", "918-555-0123", "stopped", "STOP", TODAY)
    mark_dead("email", "older@example.com", "address", "550", TODAY - DAY)
    make.operate(admin, DeadAddress, "try-them-all-again", since=TODAY)
    assert sorted(map(str, DeadAddress.objects.all())) == ["+19185550123", "older@example.com"]


def test_staff_cannot_send_to_a_dead_address(dead, account, admin):
    refused = make.operate(admin, account.notices.get(kind="test"), "send-it-again", channel="email")
    assert "We send nothing to owner@example.com" in text_of(refused)


def test_a_notice_that_went_is_sent_again_as_a_copy_with_a_new_id(account, smtp, admin):
    notice = tell(account)
    make.operate(admin, notice, "send-it-again", channel="email")
    assert len({message["Message-ID"] for message in smtp.received}) == 2
    assert account.notices.get(pk=notice.pk).sent_at == notice.sent_at


def test_a_letter_with_a_code_cannot_be_sent_again_by_email(db, admin, smtp):
    unclaimed = make.account(email="someone@example.com")
    make.operate(admin, unclaimed, "send-a-code-by-letter")
    refused = make.operate(admin, unclaimed.notices.get(), "send-it-again", channel="email")
    assert ("Select a valid choice" in text_of(refused), smtp.received) == (True, [])


def test_someone_elses_notice_never_falls_through_to_the_customer(account, smtp):
    copy = addressed_elsewhere(account, NEWS, TODAY, "A Relative", "email", "relative@example.com")
    send([copy])
    mailgun_reports("failed", smtp.received[0]["Message-ID"], NO_SUCH_USER, to=copy.address, severity="permanent")
    assert whereabouts(copy) == ("email", "failed", "failed")
    assert smtp.subjects == ["Some news", "Our email to A Relative did not arrive"]
