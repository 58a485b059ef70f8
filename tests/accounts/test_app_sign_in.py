import re
import time
from datetime import timedelta
from smtplib import SMTPRecipientsRefused, SMTPServerDisconnected
from urllib.parse import unquote

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal import auth as totp
from django.contrib.sessions.models import Session
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from rest_framework.test import APIClient

from accounts.logins.models import User
from pso_portal.celery import app as celery
from tests.accounts.test_sign_in import sign_in, turn_on_two_step
from tests.make import PASSWORD, TODAY

pytestmark = pytest.mark.django_db
NEW_PASSWORD = "another-long-password"


@pytest.fixture(autouse=True)
def sessions_last_as_in_production(settings):
    settings.SESSION_COOKIE_AGE = 14 * 24 * 3600


class App:
    """Keeps the token of each answer, as an app does."""

    def __init__(self, token=None):
        self.token = token

    def call(self, method, url, body=None):
        headers = {"X-Session-Token": self.token} if self.token else {}
        return getattr(APIClient(enforce_csrf_checks=True), method)(url, body, headers=headers)

    def step(self, route, method="post", **body):
        self.response = self.call(method, f"/api/v1/auth/{route}/", body)
        answer = self.response.json()
        self.token = answer.get("token", self.token)
        return answer

    def refusal(self, route, **body):
        answer = self.step(route, **body)
        return self.response.status_code, answer["error"]["code"]

    @property
    def works(self):
        return self.call("get", "/api/v1/accounts/").status_code == 200


def signed_in(user):
    app = App()
    app.step("sign-in", email=user.email, password=PASSWORD)
    return app


def signed_in_by_allauth(user):
    answer = App().call("post", "/_allauth/app/v1/auth/login", {"email": user.email, "password": PASSWORD})
    return App(answer.json()["meta"]["session_token"])


def key_in(mail):
    return unquote(re.search(r"http://testserver\S+/([^/\s]+)/", mail.body)[1])


def code_from(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def day(number):
    return TODAY + timedelta(days=number)


def test_signing_up_ends_signed_in_once_the_address_is_verified(mailoutbox):
    app = App()
    first = app.step("sign-up", email="New@Example.com", password=PASSWORD)
    assert (first["next_step"], first["mail"], app.works) == ("verify_email", "sent", False)
    assert app.step("verify-email", key=key_in(mailoutbox[0]))["next_step"] == "done"
    assert app.step("me", method="get")["email"] == "new@example.com"


def test_whoever_else_has_the_link_is_not_signed_in(mailoutbox):
    App().step("sign-up", email="new@example.com", password=PASSWORD)
    answer = App().step("verify-email", key=key_in(mailoutbox[0]))
    assert (answer["next_step"], answer["token"]) == ("sign_in", None)
    assert App().refusal("verify-email", key=key_in(mailoutbox[0])) == (422, "bad_link")


def test_the_link_is_sent_again_but_not_at_once(mailoutbox, clock):
    app = App()
    app.step("sign-up", email="new@example.com", password=PASSWORD)
    assert app.refusal("verify-email/resend") == (429, "too_many_attempts")
    clock(TODAY, 12 + 1)
    assert app.refusal("verify-email/resend") == (422, "sign_in_again")
    assert app.step("sign-in", email="new@example.com", password=PASSWORD)["next_step"] == "verify_email"
    assert len(mailoutbox) == 2


@pytest.mark.parametrize("email", ["new@example.com", "owner@example.com"])
def test_resending_answers_alike_for_a_taken_address(owner, email, mailoutbox, settings):
    settings.ACCOUNT_RATE_LIMITS = {"confirm_email": None}
    app = App()
    app.step("sign-up", email=email, password=PASSWORD)
    answer = app.step("verify-email/resend")
    assert (answer["next_step"], answer["mail"], len(mailoutbox)) == ("verify_email", "sent", 2)


@pytest.mark.parametrize("route", ["sign-up", "password/forgot"])
@pytest.mark.parametrize(
    ("failure", "outcome"),
    [
        (None, "sent"),
        (SMTPServerDisconnected(), "try_later"),
        (SMTPRecipientsRefused({"anyone": (550, b"5.1.1 No such user")}), "bad_address"),
    ],
)
def test_an_app_hears_of_unsent_mail_but_not_who_has_a_login(owner, route, failure, outcome, monkeypatch):
    def send(*args):
        if failure:
            raise failure
        return 1

    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", send)
    answers = []
    for email in (owner.email, "new@example.com"):
        answer = App().step(route, email=email, password=PASSWORD)
        answers.append(answer | {"token": bool(answer["token"]), "mail_problem": email in answer["mail_problem"]})
    assert answers[0] == answers[1]
    assert (answers[0]["mail"], answers[0]["mail_problem"]) == (outcome, bool(failure))


def test_a_weak_password_is_named_in_the_fields():
    error = App().step("sign-up", email="new@example.com", password="short")["error"]
    assert (error["code"], list(error["fields"])) == ("invalid", ["password"])


def test_a_wrong_password_and_an_unknown_address_answer_alike(owner):
    known = App().step("sign-in", email=owner.email, password="wrong")
    assert known == App().step("sign-in", email="nobody@example.com", password="wrong")
    assert known["error"]["code"] == "wrong_password"


def test_the_page_and_the_api_share_one_allowance_of_guesses(client, owner):
    for _ in range(5):
        sign_in(client, owner.email, "wrong")
    app = App()
    assert app.refusal("sign-in", email=owner.email, password=PASSWORD) == (429, "too_many_attempts")
    assert app.response["Retry-After"]


def test_a_login_that_is_turned_off_is_told_so(owner):
    User.objects.update(is_active=False)
    assert App().refusal("sign-in", email=owner.email, password=PASSWORD) == (422, "login_turned_off")


def test_a_dead_token_does_not_stop_signing_in_and_no_cookie_is_set(owner):
    app = App("long-dead")
    assert app.step("sign-in", email=owner.email, password=PASSWORD)["next_step"] == "done"
    assert not app.response.cookies


def test_the_second_step_cannot_be_skipped(owner):
    code = turn_on_two_step(owner)
    app = App()
    assert app.step("sign-in", email=owner.email, password=PASSWORD)["next_step"] == "second_step"
    for route in ("refresh", "reauthenticate", "password/change", "email", "two-step/recovery-codes"):
        assert app.refusal(route, password=PASSWORD)[0] == 401
    assert app.refusal("second-step", code="0") == (422, "wrong_code")
    assert not app.works
    halfway = App(app.token)
    assert app.step("second-step", code=code())["next_step"] == "done"
    assert (app.works, halfway.works) == (True, False)


def test_guessing_codes_is_limited(owner):
    code = turn_on_two_step(owner)
    app = signed_in(owner)
    for _ in range(5):
        app.step("second-step", code="0")
    assert app.refusal("second-step", code=code()) == (429, "too_many_attempts")


def test_a_second_step_needs_a_first():
    assert App().refusal("second-step", code="0") == (422, "sign_in_again")
    assert App("unknown").refusal("second-step", code="0") == (422, "sign_in_again")


def test_two_step_is_set_up_recovered_and_turned_off(owner):
    app = signed_in(owner)
    assert app.refusal("two-step/set-up") == (403, "reauthentication_required")
    app.step("reauthenticate", password=PASSWORD)
    secret = app.step("two-step/set-up")["secret"]
    codes = app.step("two-step", code=code_from(secret))["unused_codes"]
    assert app.refusal("two-step", code=code_from(secret)) == (422, "two_step_is_on")

    other = signed_in(owner)
    assert other.step("second-step", code=codes[0])["next_step"] == "done"
    assert other.refusal("two-step/recovery-codes", method="get") == (403, "reauthentication_required")
    assert other.refusal("two-step", method="delete") == (403, "reauthentication_required")
    other.step("reauthenticate", code=codes[1])
    assert other.step("two-step/recovery-codes", method="get")["unused_codes"] == codes[2:]
    assert not set(other.step("two-step/recovery-codes")["unused_codes"]) & set(codes)
    other.step("two-step", method="delete")
    assert signed_in(owner).works


def test_a_signed_in_phone_and_its_email_cannot_turn_two_step_off(owner, mailoutbox):
    app = signed_in(owner)
    turn_on_two_step(owner)
    RecoveryCodes.activate(owner)
    assert app.refusal("reauthenticate/email-code") == (422, "two_step_is_on")

    app.call("post", "/_allauth/app/v1/auth/reauthenticate/code/request", {"email": owner.email})
    code = re.search(r"^[A-Z0-9-]{6,}$", mailoutbox[-1].body, re.MULTILINE)[0]
    assert app.refusal("reauthenticate", emailed_code=code) == (422, "two_step_is_on")
    app.call("post", "/_allauth/app/v1/auth/reauthenticate/code/confirm", {"code": code})
    assert app.refusal("two-step", method="delete") == (403, "reauthentication_required")
    assert app.refusal("two-step/recovery-codes", method="get") == (403, "reauthentication_required")


def test_reauthenticating_needs_the_right_password(owner):
    app = signed_in(owner)
    assert app.refusal("reauthenticate", password="wrong") == (422, "wrong_password")
    assert app.refusal("reauthenticate") == (400, "invalid")
    assert app.refusal("email", email="new@example.com") == (403, "reauthentication_required")


def test_staff_still_need_two_step(staff, settings):
    settings.STAFF_NEED_TWO_STEP = True
    app = signed_in(staff)
    assert app.step("me", method="get")["must_set_up_two_step"]
    assert app.call("get", "/api/v1/staff/operations/").status_code == 403


@pytest.mark.parametrize("start", [signed_in, signed_in_by_allauth])
def test_a_token_lives_while_it_is_used_for_a_year(owner, clock, start):
    app = start(owner)
    for number in (13, 15, 100, 185, 270, 355, 364):
        clock(day(number))
        assert app.works, number
    clock(day(366))
    assert not app.works


def test_a_token_ends_after_90_idle_days(owner, clock):
    app = signed_in(owner)
    clock(day(91))
    assert not app.works


def test_using_a_token_writes_once_a_day(owner, clock):
    app = signed_in(owner)
    clock(day(2))
    with CaptureQueriesContext(connection) as queries:
        assert all(app.works for _ in range(3))
    assert sum(str(query["sql"]).startswith("UPDATE") for query in queries) == 1


def test_a_staff_token_lasts_14_days(staff, clock):
    app = signed_in(staff)
    clock(day(13))
    assert app.step("refresh")["next_step"] == "done"
    clock(day(15))
    assert not app.works


def test_an_old_token_ends_when_its_login_is_made_staff(owner, clock):
    app = signed_in(owner)
    clock(day(20))
    User.objects.update(is_staff=True)
    assert not app.works


def test_a_browsers_session_is_not_extended(page, clock):
    app = App(page.session.session_key)
    clock(day(13))
    assert app.works
    clock(day(15))
    assert not app.works


def test_refreshing_swaps_the_token_and_keeps_its_last_day(owner, clock):
    app = App()
    first = app.step("sign-in", email=owner.email, password=PASSWORD)
    clock(day(30))
    second = app.step("refresh")
    assert (app.works, App(first["token"]).works) == (True, False)
    assert second["expires_at"][:10] == str(day(120))
    assert second["ends_at"] == first["ends_at"]


def test_signing_out_ends_only_that_token(owner):
    app = signed_in(owner)
    kept = App(app.token)
    other = signed_in(owner)
    assert app.step("sign-out")["next_step"] == "sign_in"
    assert (kept.works, other.works) == (False, True)


def test_a_changed_password_ends_other_tokens_and_is_told(owner, mailoutbox):
    app = signed_in(owner)
    other = signed_in_by_allauth(owner)
    assert app.refusal("password/change", current_password="x", new_password=NEW_PASSWORD) == (422, "wrong_password")
    app.step("password/change", current_password=PASSWORD, new_password=NEW_PASSWORD)
    assert (app.works, other.works) == (True, False)
    assert [(mail.to, mail.subject) for mail in mailoutbox] == [([owner.email], "Password Changed")]


def test_a_reset_ends_every_token_is_told_and_does_not_pass_the_second_step(owner, mailoutbox):
    old = signed_in(owner)
    turn_on_two_step(owner)
    app = App()
    app.step("password/forgot", email=owner.email)
    key = key_in(mailoutbox[0])
    assert app.step("password/reset", key=key, password=NEW_PASSWORD)["next_step"] == "sign_in"
    assert not old.works
    assert (mailoutbox[1].to, mailoutbox[1].subject) == ([owner.email], "Password Reset")
    assert app.refusal("password/reset", key=key, password=NEW_PASSWORD) == (422, "bad_link")
    assert app.step("sign-in", email=owner.email, password=NEW_PASSWORD)["next_step"] == "second_step"


@pytest.mark.parametrize("verify_by", ["api", "page", "allauth"])
def test_a_changed_email_is_told_to_the_old_address(owner, mailoutbox, verify_by):
    app = signed_in(owner)
    app.step("reauthenticate", password=PASSWORD)
    app.step("email", email="new@example.com")
    assert app.step("me", method="get")["new_email"] == "new@example.com"
    key = key_in(mailoutbox[0])
    if verify_by == "page":
        Client().post(f"/accounts/confirm-email/{key}/")
    elif verify_by == "allauth":
        app.call("post", "/_allauth/app/v1/auth/email/verify", {"key": key})
    else:
        assert app.step("verify-email", key=key)["next_step"] == "done"
    assert app.step("me", method="get")["email"] == "new@example.com"
    assert (mailoutbox[-1].to, mailoutbox[-1].subject) == (["owner@example.com"], "Email Changed")


def test_a_password_changed_on_the_page_or_by_allauth_is_told(owner, page, mailoutbox):
    page.post(
        "/accounts/password/change/", {"oldpassword": PASSWORD, "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    )
    back = {"current_password": NEW_PASSWORD, "new_password": PASSWORD}
    App(page.session.session_key).call("post", "/_allauth/app/v1/account/password/change", back)
    assert [(mail.to, mail.subject) for mail in mailoutbox] == 2 * [([owner.email], "Password Changed")]


def test_a_change_of_email_can_be_canceled(owner, mailoutbox):
    app = signed_in(owner)
    app.step("reauthenticate", password=PASSWORD)
    app.step("email", email="new@example.com")
    app.step("email", method="delete")
    assert app.refusal("verify-email", key=key_in(mailoutbox[0])) == (422, "bad_link")
    assert app.refusal("email", method="delete") == (422, "no_new_email")


def test_scheduled_work_clears_only_the_sessions_that_have_ended(owner, clock):
    signed_in(owner)
    clock(day(60))
    kept = signed_in(owner)
    clock(day(100))
    celery.loader.import_default_modules()
    celery.tasks[celery.conf.beat_schedule["clear-expired"]["task"]]()
    assert Session.objects.get().pk == kept.token
