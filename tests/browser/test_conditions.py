from decimal import Decimal

import pytest
from django.utils import timezone

from billing.cutoffs.safety.switching import shut_off
from billing.requests import handling
from tests import make
from tests.make import TODAY

pytestmark = pytest.mark.browser


def test_a_slow_meter_an_advance_and_a_shutoff(visit, account, owner, staff):
    make.use(account, "2026-09-01", "2026-12-01", 800)
    account.billing_start_date = make.day("2026-09-01")
    account.save()
    make.bill(account, "2026-12-01")
    customer = visit()
    customer.sign_in(owner.email)
    customer.page.goto(account.url("new_request", "meter-test"))
    customer.fill({"Tell us what": "The display flickers."})
    customer.press("Send the request")
    customer.sees("We will test your meter by Jan 7, 2027")

    handling.close(account.requests.get(), "Tested.", staff, TODAY, error_percent=Decimal(-20))
    request = handling.open_request(account, "temporary-service", "A building site", owner, timezone.now())
    handling.price_temporary_service(request, Decimal(1300), Decimal(200), "One pole.", staff, TODAY)
    shut_off(account.premises, "danger", "Have the mast repaired", staff, timezone.now())
    customer.open_tab("Home")
    customer.sees("we found a dangerous condition")
    customer.follow("Spread it out")
    customer.sees("over as many as 3 months")
    customer.press("Spread it out")
    customer.sees("still to be billed")

    customer.open_tab("Home")
    customer.follow("See the request")
    customer.follow("See the terms and accept")
    customer.sees("An advance of $1,500.00")
    customer.fill({"I accept": True})
    customer.press("Go ahead")
    customer.sees("Waiting for payment")
    customer.follow("Pay $")
    customer.sees("Pay by")
    assert Decimal(customer.page.get_by_label("Amount").input_value()) > 1500
