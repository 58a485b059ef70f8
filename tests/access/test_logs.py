import logging
import smtplib

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import DatabaseError, connection, transaction

from programs.medical import program as medical
from tests.make import TODAY
from tests.portal.test_running import manage

logger = logging.getLogger(__name__)
TOKEN = "8d3ca508-6173-4d53-8f7a-0dfdaf219c7a"
DIAGNOSIS = "needs dialysis"


def log_failure(error):
    try:
        raise RuntimeError("Sending failed") from error
    except RuntimeError:
        logger.exception("It went wrong: %s", error)


@pytest.mark.parametrize(
    ("path", "logged"),
    [
        (f"/invitations/{TOKEN}/", "/invitations/[hidden]/"),
        (f"/api/v1/invitations/{TOKEN}/", "/api/v1/invitations/[hidden]/"),
        (f"/third-party/{TOKEN}/", "/third-party/[hidden]/"),
        (f"/pay/setup/{TOKEN}/done/", "/pay/setup/[hidden]/done/"),
        ("/accounts/confirm-email/MQ:1xejRS:RnECp9R0V2-bR_bW/", "/accounts/confirm-email/[hidden]/"),
        ("/accounts/password/reset/key/1-djss0a-7d9b8af7e3c3/", "/accounts/password/reset/key/[hidden]/"),
        ("/accounts/1234567890/programs/medical/upload/", "/accounts/[hidden]/programs/medical/upload/"),
        ("/accounts/1234567890/bills/7/", "/accounts/1234567890/bills/7/"),
    ],
)
def test_a_refused_path_is_logged_without_its_key(page, caplog, path, logged):
    page.handler.enforce_csrf_checks = True
    assert page.post(path).status_code == 403
    assert caplog.messages[-1].endswith(f": {logged}")


def test_an_error_does_not_quote_a_password_or_a_key(settings, caplog):
    settings.DATABASE_URL = "postgres://portal:hunter%2Fone@db/portal"
    settings.REDIS_URL = "redis://:hunter-two@cache/0"
    settings.EMAIL_URL = "smtp+tls://portal:hunter-three@mail:587"
    settings.STRIPE = {"secret_key": "sk_hunter", "webhook_secret": "whsec_hunter"}
    settings.TWILIO = {"auth_token": "hunter-four"}
    settings.SECRET_KEY = "hunter-five"
    quoted = (
        f"{settings.DATABASE_URL} hunter/one hunter-two hunter-three sk_hunter whsec_hunter hunter-four hunter-five"
    )
    log_failure(smtplib.SMTPException(f"{quoted} https://proxy:hunter-six@gateway/"))
    assert "hunter" not in caplog.text
    assert "SMTPException: postgres://portal:[hidden]@db/portal" in caplog.text


@pytest.mark.parametrize(
    ("name", "url"),
    [
        ("DATABASE_URL", "postgres://portal:hunter/2@127.0.0.1/portal"),
        ("DATABASE_URL", "portal:hunter@127.0.0.1/portal"),
        ("EMAIL_URL", "smtp://portal:hunter#2@127.0.0.1:587"),
        ("REDIS_URL", "redis://:[hunter]@127.0.0.1/0"),
    ],
)
def test_a_mistyped_url_is_named_but_not_quoted(name, url):
    said = manage("check", **{name: url}).stderr
    assert f"{name} is not" in said
    assert "hunter" not in said


@pytest.mark.postgres
@pytest.mark.parametrize(
    ("sql", "kept"),
    [
        ("INSERT INTO accounts_tally (key) VALUES (%s)", 'null value in column "count"'),
        ("INSERT INTO accounts_tally SELECT %s, 1, now() FROM generate_series(1, 2)", "accounts_tally_pkey"),
        ("SELECT %s::integer", "invalid input syntax for type integer"),
        ("SELECT %s FROM nowhere", 'relation "nowhere" does not exist'),
    ],
)
def test_a_database_error_does_not_quote_the_row(db, caplog, sql, kept):
    with pytest.raises(DatabaseError) as caught, transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql, [f"{DIAGNOSIS}\n{DIAGNOSIS}"])
    assert DIAGNOSIS in str(caught.value)
    log_failure(caught.value)
    assert DIAGNOSIS not in caplog.text
    assert kept in caplog.text


def test_a_fault_in_a_medical_upload_is_logged_without_what_it_said(page, account, caplog, monkeypatch):
    def fail(upload):
        raise ValueError(f"Cannot read {upload.name}: {upload.read()}")

    monkeypatch.setattr(medical, "extension_of", fail)
    account.medical_notices.create(notice_date=TODAY, last_date=TODAY)
    page.raise_request_exception = False
    file = SimpleUploadedFile(f"{DIAGNOSIS}.pdf", DIAGNOSIS.encode())
    assert page.post(account.url("program_action", "medical", "upload"), {"file": file}).status_code == 500
    assert DIAGNOSIS not in caplog.text
    assert account.number not in caplog.text
    assert "in fail\n" in caplog.text
    assert "ValueError: [hidden]" in caplog.text
