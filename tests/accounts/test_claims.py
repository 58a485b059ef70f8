import pytest

from accounts.customers.claims import claim_account
from accounts.logins.models import User
from accounts.notices.models import LetterBatch
from tests import make
from tests.make import TODAY, day, noon, refused, text_of


@pytest.fixture
def unclaimed(db):
    return make.account(email="on-file@example.com")


def claim(api, account, code=None):
    return api.post("/api/v1/claims/", {"number": account.number, "code": code or account.claim_code})


def test_a_code_as_people_type_it_adds_a_second_account(page, api, account, unclaimed, mailoutbox):
    typed = {"number": f" {unclaimed.number[:3]}-{unclaimed.number[3:]}", "code": unclaimed.printed_claim_code.lower()}
    assert page.post("/accounts/add/", typed).url == unclaimed.get_absolute_url()
    assert api.get("/api/v1/accounts/").json()["count"] == 2
    assert mailoutbox[0].to == ["on-file@example.com"]


def test_a_code_works_once_even_after_staff_unlink_the_login(api, admin, unclaimed, stranger):
    assert claim(api, unclaimed).status_code == 201
    make.operate(admin, unclaimed, "unlink-the-login", reason="Wrong person")
    assert api.get(f"/api/v1/accounts/{unclaimed}/").status_code == 404
    with refused("claim_failed"):
        claim_account(stranger, unclaimed.number, unclaimed.claim_code, "127.0.0.1", noon(TODAY))


def test_failures_tell_nothing_about_which_accounts_exist(api, unclaimed):
    absent = api.post("/api/v1/claims/", {"number": "0000000000", "code": "WRONG"})
    assert claim(api, unclaimed, "WRONG").json() == absent.json()


def test_a_login_gets_ten_attempts_an_hour(api, unclaimed, clock):
    assert {claim(api, unclaimed, "WRONG").status_code for _ in range(10)} == {422}
    limited = claim(api, unclaimed)
    assert (limited.status_code, int(limited["Retry-After"]) > 3500) == (429, True)
    clock(TODAY, 14)
    assert claim(api, unclaimed).status_code == 201


def test_many_logins_share_one_accounts_attempts(unclaimed):
    for number in range(16):
        user = User.objects.create_user(f"guess{number}@example.com")
        with refused("claim_failed" if number < 15 else "too_many_attempts"):
            claim_account(user, unclaimed.number, "WRONG", f"127.0.1.{number}", noon(TODAY))


def test_a_code_by_letter(api, admin, unclaimed):
    for number in (unclaimed.number, unclaimed.number, "0000000000"):
        assert api.post("/api/v1/claims/letters/", {"number": number}).status_code == 202
    make.operate(admin, LetterBatch, "gather-waiting-letters")
    batch = LetterBatch.objects.get()
    assert batch.letters.count() == 1
    letter = text_of(make.operate(admin, batch, "get-the-pdf"))
    assert unclaimed.premises.street in letter
    assert unclaimed.printed_claim_code in letter
    assert "must be from" in text_of(make.operate(admin, batch, "record-the-mailing", mailed_date=day("2026-12-19")))
    make.operate(admin, batch, "record-the-mailing", mailed_date=TODAY)
    assert unclaimed.notices.get().status == "sent"
