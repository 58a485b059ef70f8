from decimal import Decimal
from uuid import uuid4

import pytest
from django.test import Client

from billing.payments import outcomes, sandbox
from billing.payments.models import Payment
from tests import make
from tests.make import text_of


@pytest.fixture
def owing(world):
    return world.to("2026-08-01")


def post(api, account, key="key-1", **body):
    headers = {"Idempotency-Key": key} if key else {}
    return api.post(
        f"/api/v1/accounts/{account}/payments/", {"amount": "50.00", "method": "card"} | body, headers=headers
    )


def test_paying_part_on_the_page_with_a_receipt(owing, page, account, mailoutbox):
    at_the_processor = page.post(account.url("pay"), {"amount": "$100", "method": "bank"}, follow=True)
    assert "No money moves" in text_of(at_the_processor)
    assert owing.balance == Decimal("132.90")
    receipt = page.post(at_the_processor.request["PATH_INFO"], {"behaviour": "approves"}, follow=True)
    assert "We received $100.00" in text_of(receipt)
    assert "Bill for July 2026 $100.00" in text_of(receipt)
    assert "simulated" in text_of(page.get(account.url("receipt_pdf", account.payments.get().pk)))
    assert mailoutbox[-1].subject == "We received your payment of $100.00 (simulated)"
    assert "−$100.00 $32.90" in text_of(page.get(account.url("payments")))


def test_a_form_sent_twice_is_one_payment(owing, page, account):
    owing.turn_on_autopay()
    form = {"amount": "50", "method": "saved", "token": uuid4()}
    page.post(account.url("pay"), form)
    page.post(account.url("pay"), form)
    assert owing.entries("payment") == ["-50.00"]


def test_an_app_pays_through_a_link_that_needs_no_sign_in(owing, api, account):
    started = post(api, account).json()
    browser = Client()
    sandbox_url = browser.get(started["checkout_url"]).url
    assert "status is: paid" in text_of(browser.post(sandbox_url, {"behaviour": "approves"}, follow=True))
    receipt = api.get(f"/api/v1/accounts/{account}/payments/{started['id']}/").json()
    assert (receipt["checkout_url"], receipt["applied_to"][0]["amount"]) == (None, "50.00")


def test_idempotency_keys(owing, api, account):
    assert post(api, account, key=None).status_code == 400
    assert post(api, account, amount="0.00").json()["error"]["code"] == "bad_amount"
    assert post(api, account).json() == post(api, account).json()
    assert post(api, account, amount="51.00").json()["error"]["code"] == "idempotency_key_reused"
    assert Payment.objects.count() == 1


def test_paying_twice_by_mistake_is_caught(owing, api, account):
    outcomes.submitted(owing.pay(behaviour=None, method="bank"), owing.today)
    assert "$132.90 that is already on its way" in post(api, account).json()["error"]["message"]
    assert post(api, account, pay_ahead=True).status_code == 201


def test_a_declined_card_changes_nothing_and_costs_nothing(owing):
    assert owing.pay(behaviour=sandbox.DECLINES).status == "failed"
    assert owing.balance == Decimal("132.90")


def test_payments_settle_the_oldest_charge_and_credit_waits_for_the_next(world):
    world.crew_works = False
    world.to("2026-09-01").pay("140")
    left = {str(each.entry): each.amount for each in world.account.remainders.exclude(amount=0)}
    assert left == {"Bill for August 2026": Decimal("127.79")}  # July's 132.90, the 1.99 fee, then 5.11
    world.pay("200")
    assert world.to("2026-10-01").account.bills.first().previous_balance == Decimal("-72.21")


def test_the_sandbox_is_refused_in_production(owing, page, api, account, settings):
    started = owing.pay(behaviour=None)
    settings.PRODUCTION, settings.PAYMENT_PROCESSOR = True, ""
    assert page.post(f"/pay/sandbox/{started.token}/", {"behaviour": "approves"}).status_code == 404
    assert post(api, account).json()["error"]["code"] == "no_processor"


class TestAutopay:
    def test_it_records_the_authorization_and_starts_once_the_method_is_saved(self, world, api, account, owner):
        url = f"/api/v1/accounts/{account}/autopay/"
        assert api.post(url, {"method": "bank", "authorize": False}).status_code == 400
        setup_url = api.post(url, {"method": "bank", "authorize": True}).json()["setup_url"]
        assert api.get(url).json()["autopay"] is None
        api.post(api.get(setup_url).url, {"behaviour": "approves"}, format="multipart")
        assert "I can cancel at any time" in api.get(url).json()["autopay"]["authorization"]
        assert account.autopays.get().authorized_by == owner

    def test_it_drafts_on_the_due_date_with_no_reminder(self, world):
        world.turn_on_autopay()
        assert world.to("2026-08-21").entries("payment") == []
        assert world.to("2026-08-25").entries("payment") == ["-132.90"]
        assert world.told(kind="reminder") == []

    @pytest.mark.parametrize(("paid", "entries"), [("132.90", ["-132.90"]), ("100", ["-100.00", "-32.90"])])
    def test_what_is_already_paid_is_not_drafted(self, world, paid, entries):
        world.turn_on_autopay()
        world.to("2026-08-20").pay(paid)
        assert world.to("2026-08-23").entries("payment") == entries

    def test_nor_is_what_is_on_its_way(self, world):
        world.turn_on_autopay()
        outcomes.submitted(world.to("2026-08-20").pay(behaviour=None, method="bank"), world.today)
        assert world.to("2026-08-25").account.payments.count() == 1

    def test_an_unfinished_checkout_delays_the_draft_but_brings_no_fee(self, world):
        world.turn_on_autopay()
        world.to("2026-08-21").pay(behaviour=None)
        assert world.to("2026-08-22").entries("payment") == []
        world.to("2026-08-25")
        assert (world.balance, world.entries("late_fee")) == (0, [])

    def test_a_failure_is_announced(self, world):
        world.turn_on_autopay(sandbox.DECLINES)
        assert world.to("2026-08-22").told(kind="payment_failed") == [("08-22", "payment_failed")]

    def test_cancelling_stops_a_draft_that_a_bill_announced(self, world, page, account):
        world.turn_on_autopay()
        world.to("2026-08-21")
        page.post(account.url("cancel_autopay"))
        assert (world.to("2026-08-22").entries("payment"), account.saved_methods.get().status) == ([], "removed")


def test_a_refund_comes_only_out_of_credit(owing, admin, account):
    paid = owing.pay("150")
    assert "which is $17.10" in text_of(make.operate(admin, account, "refund-the-credit", amount="20", reason="Asked"))
    make.operate(admin, account, "refund-the-credit", amount="10", payment=paid.pk, reason="Asked")
    make.operate(admin, account, "refund-the-credit", amount="7.10", reason="Asked")
    make.operate(admin, account.refunds.first(), "record-the-check", number="1001")
    assert (owing.balance, list(account.refunds.values_list("status", flat=True))) == (0, ["sent", "sent"])
