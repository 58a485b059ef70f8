from decimal import Decimal

from billing.deposits.requiring import require_deposit
from tests import make
from tests.make import text_of

KEY = {"Idempotency-Key": "k"}


def test_an_agreement_through_the_api(world, api, account):
    base = f"/api/v1/accounts/{account}/agreements/"
    assert api.get(base + "offer/").json()["error"]["code"] == "too_little_owed"
    world.to("2026-08-01")
    assert api.get(base + "offer/", {"instalments": 13}).json()["error"]["code"] == "bad_instalments"
    offer = api.get(base + "offer/", {"instalments": 3}).json()
    assert (offer["down_payment"], offer["instalments"]) == ("33.23", ["33.23", "33.22", "33.22"])
    terms = {"instalments": 3, "accept_terms": True}
    assert api.post(base, terms | {"amount": "99.00"}, headers=KEY).json()["error"]["code"] == "offer_changed"
    assert api.post(base, terms | {"amount": offer["amount"]}, headers=KEY).json()["unbilled"] == "99.67"
    assert api.get("/api/v1/accounts/").json()["results"][0]["balance"] == "33.23"


def test_a_dispute_from_the_api_to_staffs_answer(world, api, page, admin, account):
    bill = world.to("2026-08-01").account.bills.get()
    url = f"/api/v1/accounts/{account}/bills/{bill.pk}/dispute/"
    assert api.post(url, {"amount": "200", "complaint": "x"}).json()["error"]["code"] == "bad_amount"
    assert api.post(url, {"amount": "20", "complaint": "<b>Too high</b>"}).json()["withheld"] == "20.00"
    dispute = account.disputes.get()
    answer = {"status": "upheld", "credit": 0, "answer": "We checked."}
    assert "rebill the period first" in text_of(make.operate(admin, dispute, "answer-the-dispute", **answer))
    make.operate(admin, dispute, "answer-the-dispute", **answer | {"status": "rejected"})
    assert "<b>Too high</b> Our answer" in text_of(page.get(bill.get_absolute_url()))
    assert api.post(url, {"amount": "20", "complaint": "Again"}).json()["error"]["code"] == "already_disputed"


def test_staff_rebill_a_run_on_another_rate(world, admin, account):
    world.to("2026-08-01").skip_to("2026-09-01")
    july, august = account.bills.reverse()
    make.operate(admin, july, "cancel-and-rebill", last=august.pk, rate_code="028", reason="Wrong rate")
    assert [bill.rate_code for bill in account.bills.standing()] == ["028", "028"]


def test_choosing_how_to_pay_a_deposit(world, api, account, staff):
    require_deposit(account, staff, "New.", world.today, estimated_annual_bill=Decimal(1200))
    assert (
        api.post(f"/api/v1/accounts/{account}/deposit/", {"option": "billed"}, headers=KEY).json()["amount"] == "200.00"
    )
    assert world.to("2026-08-01").account.bills.get().extras == [("Deposit", 200)]
