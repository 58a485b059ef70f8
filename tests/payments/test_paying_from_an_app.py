"""What an app needs to pay: what to offer, a way back from checkout, and an end to its polling."""

from datetime import timedelta
from uuid import uuid4

import pytest
from django.test import Client

from billing.payments.return_urls import is_allowed
from tests.make import TODAY
from tests.payments.people import LABEL, turn_on_autopay

APP = "psoapp://paid"


@pytest.fixture(autouse=True)
def _listed(settings):
    settings.APP_RETURN_URLS = ["psoapp://", "https://app.example.com/back"]


def start(api, account, **more):
    body = {"amount": "10", "method": "card", "pay_ahead": True} | more
    headers = {"Idempotency-Key": str(uuid4())}
    return api.post(f"/api/v1/accounts/{account}/payments/", body, format="json", headers=headers).json()


def finish(link, choice):
    """Give where the browser ends up."""
    browser = Client()
    done = browser.post(browser.get(link).url, choice).url
    return browser.get(done)["Location"]


@pytest.mark.parametrize("url", [APP, "https://app.example.com/back", "https://app.example.com/back/pay?x=1"])
def test_an_address_under_a_listed_one_is_allowed(url):
    assert is_allowed(url)


@pytest.mark.parametrize(
    "url",
    [
        "https://app.example.com.example.org/back",
        "https://app.example.com@example.org/back",
        "https://app.example.com\\@example.org/back",
        "https://app.example.com/backdoor",
        "https://app.example.com/back/%2e%2e/other",
        "https://app.example.com:8443/back",
        "http://app.example.com/back",
        "//app.example.com/back",
        "https://[/back",
        "otherapp://paid",
        "psoapp://paid\n",
    ],
)
def test_any_other_is_not(url):
    assert not is_allowed(url)


def test_an_unlisted_address_is_refused_and_starts_nothing(api, account):
    assert start(api, account, return_url="https://example.org/")["error"]["code"] == "return_url_not_allowed"
    assert not account.payments.exists()


@pytest.mark.parametrize(
    ("choice", "status", "more"),
    [
        ({"behaviour": "approves"}, "posted", ""),
        ({"behaviour": "declines"}, "failed", ""),
        ({"canceled": ""}, "abandoned", "&canceled=true"),
    ],
)
def test_checkout_ends_in_the_app_whatever_happened(api, account, choice, status, more):
    started = start(api, account, return_url=APP)
    assert not started["is_final"]
    assert finish(started["checkout_url"], choice) == f"{APP}?payment_id={started['id']}{more}"
    ended = api.get(f"/api/v1/accounts/{account}/payments/{started['id']}/").json()
    assert (ended["status"], ended["is_final"]) == (status, True)


def test_a_link_that_is_never_opened_becomes_final(api, account, clock):
    start(api, account)
    clock(TODAY + timedelta(days=3))
    assert account.payments.get().is_final


def test_setting_up_autopay_ends_in_the_app(api, account):
    url = f"/api/v1/accounts/{account}/autopay/"
    started = api.post(url, {"method": "bank", "authorize": True, "return_url": APP}, format="json").json()
    assert finish(started["setup_url"], {"behaviour": "approves"}) == f"{APP}?autopay_id={started['id']}"
    latest = api.get(url).json()["your_latest"]
    assert (latest["status"], latest["is_final"]) == ("active", True)


def test_it_can_read_what_the_pay_and_autopay_pages_show(world, api, account, owner):
    turn_on_autopay(account, owner)
    world.skip_to("2026-08-01")
    api.force_login(owner)
    assert api.get(f"/api/v1/accounts/{account}/payments/options/").json() == {
        "can_pay": True,
        "suggested_amount": "132.90",
        "on_its_way": "0.00",
        "smallest_amount": "0.50",
        "largest_amount": "999999.99",
        "pay_ahead_above": "132.90",
        "saved_method": {"method": "card", "name": LABEL},
        "is_simulated": True,
    }
    next_draft = api.get(f"/api/v1/accounts/{account}/autopay/").json()["next_draft"]
    assert next_draft == {"draft_date": "2026-08-22", "most": "132.90"}
