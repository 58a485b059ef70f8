import pytest

from accounts.customers.models import Meter
from tests import make
from tests.make import day, operate

pytestmark = pytest.mark.browser


def test_a_plant_sees_its_ratchet_and_all_its_accounts(visit, owner):
    plant = make.business(owner, level=3)
    make.use(plant, "2026-07-01", "2026-11-01", lambda at: 900_000 if at.month == 7 else 500_000)
    make.bill(plant, "2026-11-01")
    make.account(owner)
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Demand")
    customer.sees("90% of the 900 kW of your July 2026 bill")
    customer.follow("See the bill")
    customer.sees("Peak demand")
    customer.page.goto("/accounts/all/")
    customer.sees("All 2 accounts")
    customer.page.goto("/rates/")
    for group, price in (("Industry", "$10.31 per kW"), ("Lighting", "$126.36"), ("Generation", "$0.04578")):
        customer.follow(group)
        customer.sees(price)


def test_applying_for_solar_and_asking_for_a_light(visit, account, admin, clock):
    make.use(account, "2026-07-01", "2026-08-01", 4000)
    clock(day("2026-08-05"))
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Programs")
    customer.follow("Solar and other")
    customer.follow("Apply")
    customer.fill({"Its rating": "5", "Net billing": True})
    customer.press("See the terms")
    customer.sees("Time of Day with net billing")
    customer.press("Apply")
    customer.sees("Waiting for our review")
    operate(admin, account.purchase_agreements.get(), "approve", peak_kw=4)
    customer.open_tab("Home")
    customer.follow("Sign the agreement")
    customer.follow("Sign the purchase agreement")
    customer.fill({"Your full name": "Test Customer", "I agree": True})
    customer.press("Sign the purchase agreement")
    customer.sees("It is signed")
    Meter.objects.create(premises=account.premises, number="P1", is_production=True)
    operate(admin, account.purchase_agreements.get(), "permit-it-to-operate")
    customer.open_tab("Programs")
    customer.follow("Outdoor lighting")
    customer.follow("Ask for a light")
    customer.fill({"LED area light on an existing pole, $9.04": True, "Where": "the yard"})
    customer.press("See the terms")
    customer.sees("a month to your bill")
    customer.fill({"I agree": True})
    customer.press("Ask for a light")
    customer.sees("Nothing is charged until")
