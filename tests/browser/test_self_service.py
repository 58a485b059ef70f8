import pytest

from tests import make

pytestmark = pytest.mark.browser


@pytest.fixture
def customer(visit, account):
    visitor = visit()
    visitor.sign_in("owner@example.com")
    return visitor


def test_why_what_next_and_what_if(account, customer):
    make.use(account, "2026-07-01", "2026-09-10", lambda at: 1000 * (at.month - 6))
    make.bill(account, "2026-09-01")
    customer.page.reload()
    customer.follow("why it changed")
    customer.sees("You used 48.0 kWh a day, against 24.0")
    make.use(account, "2026-12-01", "2026-12-17")
    customer.open_tab("Home")
    customer.sees("After 91 kWh more")
    customer.follow("Alert me")
    customer.fill({"Tell me past": "150"})
    customer.press("Save")
    customer.sees("alert is on")
    customer.open_tab("Rates")
    customer.fill({"Shift this share": "40"})
    customer.sees("With 40% shifted")


def test_moving_stopping_and_reporting(customer, vacant):
    customer.open_tab("Service")
    customer.follow("Safety hazard")
    customer.sees("Call 918-555-0111")
    customer.fill({"Tell us what": "A line is down in the alley"})
    customer.press("Send the request")
    customer.sees("We have your request")
    customer.open_tab("Service")
    customer.follow("Stop service")
    customer.fill({"Stop on": "2026-12-30", "Where to send": "PO Box 1"})
    customer.press("Stop service")
    customer.sees("stops on Dec 30")
    customer.press("Keep it on")
    customer.follow("Move my service")
    customer.fill({"Street": vacant.street, "ZIP": "74100", "Start on": "2026-12-28", "Stop at": "2026-12-29"})
    customer.press("See the terms")
    customer.sees("There is a deposit of")
    customer.press("Agree and apply")
    customer.sees("Your account number is")


def test_sharing(customer, visit, account, stranger):
    customer.open_tab("Profile")
    customer.follow("Share this account")
    customer.fill({"Their email": stranger.email})
    customer.press("Send the invitation")
    customer.sees("We have invited")
    guest = visit()
    guest.sign_in(stranger.email)
    guest.sees("Start service")
    guest.page.goto(account.notices.get(kind="share").link)
    guest.press("Accept")
    guest.sees("You can view this account")
    customer.follow("Change or remove")
    customer.sees("nothing that we need to undo")
    customer.press("Remove their access")
    customer.sees("no longer has access")
