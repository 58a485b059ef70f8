import pytest
import requests

from tests.browser.conftest import DESKTOP, PHONE

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_making_using_and_revoking_a_key(visit, live_server, account, owner, width):
    visitor = visit(width)
    visitor.sign_in(owner.email)
    visitor.page.goto(account.url("usage_keys"))
    visitor.sees("You have no keys.")
    visitor.fill({"Name": "Home Assistant"})
    visitor.press("Make the key")
    visitor.sees("Copy your new key now.")
    header = {"Authorization": f"Bearer {visitor.page.locator('#secret').inner_text()}"}
    prices = f"{live_server.url}/api/v1/accounts/{account.number}/usage/prices/"
    assert requests.get(prices, headers=header).status_code == 200

    visitor.page.goto(account.url("usage_keys"))
    visitor.sees("Last used on")
    assert visitor.page.locator("#secret").count() == 0
    visitor.press("Revoke Home Assistant")
    visitor.sees("no longer works")
    assert requests.get(prices, headers=header).status_code == 401
