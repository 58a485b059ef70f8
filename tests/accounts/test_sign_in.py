import re
import time

import pytest
from allauth.mfa.totp.internal import auth as totp
from rest_framework.test import APIClient

from accounts.logins.models import User
from tests.make import PASSWORD, text_of

pytestmark = pytest.mark.django_db


def link_in(mail):
    return re.search(r"http://testserver(\S+)", mail.body)[1]


def sign_in(client, email, password=PASSWORD, url="/accounts/login/"):
    return client.post(url, {"login": email, "password": password}, follow=True)


def is_signed_in(client):
    return client.get("/accounts/add/").status_code == 200


def turn_on_two_step(user):
    secret = totp.generate_totp_secret()
    totp.TOTP.activate(user, secret)
    return lambda: totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def test_a_new_login_works_only_once_its_email_is_verified(client, mailoutbox):
    client.post("/accounts/signup/", {"email": "New@Example.com", "password1": PASSWORD})
    sign_in(client, "new@example.com")
    assert not is_signed_in(client)
    assert "Example Electric" in mailoutbox[0].body
    client.post(link_in(mailoutbox[0]))
    assert "Add an account" in text_of(sign_in(client, "new@example.com"))


def test_a_forgotten_password_is_reset_by_email(client, owner, mailoutbox):
    client.post("/accounts/password/reset/", {"email": owner.email})
    form_url = client.get(link_in(mailoutbox[0])).url
    client.post(form_url, {"password1": "another-long-password", "password2": "another-long-password"})
    sign_in(client, owner.email, "another-long-password")
    assert is_signed_in(client)


def test_guessing_passwords_is_limited(client, owner):
    for _ in range(5):
        sign_in(client, owner.email, "wrong")
    assert "Too many failed" in text_of(sign_in(client, owner.email))


def test_two_step_sign_in_on_the_page(client, owner):
    code = turn_on_two_step(owner)
    sign_in(client, owner.email)
    assert not is_signed_in(client)
    client.post("/accounts/2fa/authenticate/", {"code": code()})
    assert is_signed_in(client)


def test_the_page_offers_an_emailed_code_only_while_two_step_is_off(page, owner):
    assert "Send me a sign-in code" in text_of(page.get("/accounts/reauthenticate/"))
    turn_on_two_step(owner)
    assert "Send me a sign-in code" not in text_of(page.get("/accounts/reauthenticate/"))


def test_an_apps_token_works_only_after_the_second_step(owner, account):
    code, app = turn_on_two_step(owner), APIClient()
    first = app.post("/_allauth/app/v1/auth/login", {"email": owner.email, "password": PASSWORD})
    app.credentials(HTTP_X_SESSION_TOKEN=first.json()["meta"]["session_token"])
    assert app.get("/api/v1/accounts/").status_code == 401
    second = app.post("/_allauth/app/v1/auth/2fa/authenticate", {"code": code()})
    app.credentials(HTTP_X_SESSION_TOKEN=second.json()["meta"]["session_token"])
    assert app.get("/api/v1/accounts/").json()["results"][0]["number"] == account.number


def test_the_admin_has_no_way_round_those_checks(client, staff):
    code = turn_on_two_step(staff)
    response = client.post("/admin/login/", {"username": staff.email, "password": PASSWORD})
    assert response.url.startswith("/accounts/login/")
    sign_in(client, staff.email)
    assert client.get("/admin/").status_code == 302
    client.post("/accounts/2fa/authenticate/", {"code": code()})
    assert client.get("/admin/").status_code == 200


def test_customers_cannot_open_the_admin(page):
    assert page.get("/admin/", follow=True).status_code == 403


def test_in_production_staff_need_two_step(admin, staff, settings):
    settings.STAFF_NEED_TWO_STEP = True
    assert "/accounts/2fa/totp/activate/" in [url for url, _ in admin.get("/admin/", follow=True).redirect_chain]
    assert "two-step" in admin.get("/api/v1/staff/usage-imports/1/").json()["error"]["message"]
    turn_on_two_step(staff)
    assert admin.get("/admin/").status_code == 200


def test_an_operators_first_login_needs_no_mail_server(client):
    User.objects.create_superuser("First@Example.com", PASSWORD)
    sign_in(client, "first@example.com")
    assert client.get("/admin/").status_code == 200
