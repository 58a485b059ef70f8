from decimal import Decimal

import pytest

from billing.deposits.requiring import require_deposit
from billing.rating.facts import Device
from billing.unmetered.inventory import add_device
from programs.lighting.models import FixtureCost
from tests import make
from tests.make import TODAY, day

pytestmark = pytest.mark.browser


def test_a_town_sees_the_charge_before_it_has_lights_taken_down(visit, owner):
    town = make.business(owner, "535", use="city_lights")
    town.lights.create(fixture="535-B", count=200, location="Main Street", installed_date=day("2021-12-18"))
    FixtureCost.objects.create(fixture="535-B", installed_cost=600, life_years=10, source="Test")
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Programs")
    customer.follow("Outdoor lighting")
    customer.follow("Have a light taken down")
    customer.fill({"Main Street": True, "How many": "10"})
    customer.press("See the terms")
    customer.sees("a one-time charge of up to $3,000.00")
    customer.fill({"I agree to pay it": True})
    customer.press("Have a light taken down")
    customer.sees("you will be charged up to $3,000.00")


def test_an_unmetered_business_sees_its_equipment_and_its_supplemental_deposit(visit, owner, staff):
    sign = make.business(owner, "267", unmetered_kwh=0)
    lamps = Device(description="Sign lamp", count=12, watts=150, hours=4140, per="year", start_date=sign.move_in_date)
    add_device(sign, lamps, staff, "Surveyed", TODAY)
    [july] = make.bill(sign, "2026-08-01")
    require_deposit(sign, staff, "This is a new business.", TODAY, amount=Decimal(50))
    require_deposit(sign, staff, "You have added lamps.", TODAY, amount=Decimal(120))
    customer = visit()
    customer.sign_in("owner@example.com")
    customer.open_tab("Usage")
    customer.sees("12 × Sign lamp, 150 W for 4,140 h a year")
    customer.page.goto(sign.url("bill", july.pk))
    customer.sees("Sign lamp: 12 × 150 W × 345 hours is 621 kWh.")
    customer.page.goto(sign.url("deposit"))
    customer.sees("Supplemental deposit: $70.00")
