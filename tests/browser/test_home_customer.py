import re

import pytest
from playwright.sync_api import expect

from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from tests import make
from tests.browser.conftest import DESKTOP, PHONE
from tests.make import PASSWORD

pytestmark = pytest.mark.browser


@pytest.fixture
def household(owner):
    account = make.account(owner, move_in="2025-07-01")
    make.use(account, "2025-07-01", "2026-12-18", lambda at: 200 if 14 <= at.hour < 19 else 900 + 10 * at.day)
    make.bill(account, "2026-12-01")
    return account


def click_bar(page, index):
    page.locator("#usage-chart").scroll_into_view_if_needed()
    box = page.locator("#usage-chart .bars .point").nth(index).bounding_box()
    spot = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*spot)
    expect(page.locator("#usage-chart .hoverlayer > *").first).to_be_attached()
    page.mouse.click(*spot)


@pytest.mark.parametrize(("width", "scheme"), [(PHONE, "light"), (DESKTOP, "dark")])
def test_see_compare_and_switch(visit, household, width, scheme):
    customer = visit(width, color_scheme=scheme)
    customer.sign_in("owner@example.com")
    customer.sees("You could save about")

    customer.open_tab("Usage")
    customer.sees("Usage by billing period")
    customer.page.evaluate("window.stillTheSamePage = true")
    click_bar(customer.page, 7)
    customer.sees("Jul 1 to Jul 31, 2026")
    click_bar(customer.page, 14)
    customer.sees("Wednesday, Jul 15, 2026")
    customer.follow("Dollars")
    customer.sees("Cost through the day")
    assert customer.page.evaluate("window.stillTheSamePage")
    assert customer.page.url.endswith("?zoom=day&day=2026-07-15&unit=dollars")
    customer.page.go_back()
    customer.sees("Usage through the day")

    customer.open_tab("Bills")
    customer.follow("July 2026")
    customer.sees("Line by line")
    with customer.page.expect_response(re.compile("/pdf/$")) as opened:
        customer.follow("Open the PDF")
    assert opened.value.headers["content-type"] == "application/pdf"
    assert customer.page.request.get(opened.value.url).body().startswith(b"%PDF")

    customer.page.goto(household.url("rates"))
    customer.sees("less than your rate")
    customer.follow("Switch to Time of Day")
    customer.sees("you stay on it for 12 months")
    customer.fill({"I accept": True})
    customer.press("Switch on Jan 1, 2027")
    customer.sees("Done. You move to Time of Day")
    assert household.enrollments.get().rate_code == "028"
    customer.open_tab("Profile")
    customer.sees("Your rate changes to Time of Day")


def test_drilling_down_works_without_javascript(visit, household):
    customer = visit(java_script_enabled=False)
    customer.page.goto(f"/accounts/login/?next={household.url('usage')}")
    customer.fill({"Email": "owner@example.com", "Password": PASSWORD})
    customer.press("Sign in")
    for link in ("Jul 2026", "Wed Jul 15"):
        customer.page.get_by_text("Show as a table").first.click()
        customer.follow(link)
    expect(customer.page.get_by_role("heading", name="Wednesday, Jul 15, 2026")).to_be_visible()


def test_sign_up_claim_an_account_and_set_up_two_step(visit, db, mailoutbox):
    account, newcomer = make.account(), visit()
    newcomer.page.goto("/")
    newcomer.sees("Know what you owe")
    newcomer.follow("Create a login")
    newcomer.sees("We will email you a link")
    newcomer.fill({"Email": "new@example.com", "Password": PASSWORD})
    newcomer.press("Create my login")
    newcomer.sees("Check your email")
    newcomer.page.goto(re.search(r"http://\S+confirm-email\S+", mailoutbox[0].body)[0])
    newcomer.press("Confirm")
    newcomer.fill({"Account number": account.number, "Code": "WRONG"})
    newcomer.press("Add this account")
    newcomer.sees("do not match")
    newcomer.fill({"Code": account.printed_claim_code})
    newcomer.press("Add this account")
    newcomer.sees("Your first bill is still to come")
    newcomer.open_tab("Profile")
    newcomer.follow("Turn on")
    newcomer.sees("Enter your password")
    newcomer.fill({"Password": PASSWORD})
    newcomer.press("Confirm")
    newcomer.sees("Authenticator")


def test_the_public_pages(visit, db):
    visitor = visit()
    visitor.page.goto("/rates/")
    visitor.sees("Riders")
    visitor.open_tab("Calculator")
    july = write_csv(Readings(make.series(make.days("2026-07-01", "2026-08-01"))))
    visitor.page.get_by_label("Your usage file").set_input_files(
        {"name": "u.csv", "mimeType": "text/csv", "buffer": july}
    )
    visitor.press("Compare rates")
    visitor.sees("$124.05")
    visitor.follow("API")
    expect(visitor.page.get_by_text("Who is signed in")).to_be_visible()
    # With this many routes, the page draws each only as it scrolls into view.
    far_down = visitor.page.get_by_text("Link an account to this login")
    for _ in range(100):
        if far_down.count():
            break
        visitor.page.mouse.wheel(0, 500)
        visitor.page.wait_for_timeout(100)
    expect(far_down).to_be_visible()
