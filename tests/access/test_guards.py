import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.audit.models import AuditEntry
from accounts.logins.two_step import has_two_step
from billing.tariffs import views as tariffs
from tests.accounts.test_sign_in import turn_on_two_step
from tests.make import operate

pytestmark = pytest.mark.django_db


def test_the_policy_is_also_on_what_no_view_answers(client, settings, monkeypatch):
    monkeypatch.setattr(tariffs, "current_book", lambda: 1 / 0)
    client.raise_request_exception = False
    responses = [
        client.get("/static/icon.svg"),
        client.get("/rates"),
        client.get("/rates/", headers={"Host": "elsewhere.example.com"}),
        client.post("/calculator/", CONTENT_LENGTH=str(10**9)),
        client.get("/rates/"),
    ]
    settings.SECURE_SSL_REDIRECT = True
    responses.append(type(client)().get("/rates/"))
    assert [response.status_code for response in responses] == [200, 301, 400, 413, 500, 301]
    for response in responses:
        assert "default-src 'self'" in response["Content-Security-Policy"]


def test_with_no_proxy_a_forwarded_address_is_not_believed(client):
    def calculate(n):
        file = SimpleUploadedFile("usage.csv", b"no readings")
        return client.post("/api/v1/calculator/", {"file": file}, headers={"X-Forwarded-For": f"192.0.2.{n}"})

    assert [calculate(n).status_code for n in range(21)] == [422] * 20 + [429]


def test_a_lost_authenticator_is_turned_off_on_the_record(admin, owner):
    turn_on_two_step(owner)
    operate(admin, owner, "turn-off-two-step-sign-in", reason="Lost the phone")
    assert not has_two_step(owner)
    assert AuditEntry.objects.get(reason="Lost the phone").actor.is_superuser
