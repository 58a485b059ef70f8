from decimal import Decimal

import pytest

from accounts.customers.models import Meter
from accounts.usage.formats import write_csv
from accounts.usage.importing import find_meter
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings
from tests import make
from tests.make import days, refused
from tests.meters.dials import billed, exchange, home, read

pytestmark = pytest.mark.django_db


def test_a_bill_adds_up_the_old_meter_and_the_new():
    account = home()
    read(account, {"07-01": 42_100})
    new = exchange(account, "07-15", last_kwh=42_444, first_kwh=7, dials=4, multiplier=Decimal(10), amp_rating=320)
    read(account, {"08-01": 47})
    [bill] = make.bill(account, "2026-08-01")
    assert (bill.delivered_wh, bill.estimated_wh, bill.total) == (744_000, 0, Decimal("132.90"))
    assert (new.dials, new.amp_rating) == (4, 320)


def test_an_exchange_recorded_late_corrects_the_estimate_that_went_out():
    account = home()
    read(account, {"07-01": 0, "08-01": 744})
    make.bill(account, "2026-09-01")
    exchange(account, "08-10", last_kwh=844)
    read(account, {"09-01": 400})
    assert billed(account)[-1] == ("08-01", "09-01", 8, 500)
    assert not account.bills.first().is_estimated


@pytest.mark.parametrize(
    ("on", "details", "code"),
    [
        ("12-19", {}, "bad_date"),
        ("07-20", {}, "later_read"),
        ("08-10", {"last_kwh": 700}, "bad_register"),
        ("08-10", {"first_kwh": None}, "read_needed"),
        ("08-10", {"first_kwh": 10_000, "dials": 4}, "bad_register"),
        ("08-10", {"number": "v1"}, "meter_exists"),
    ],
)
def test_a_refused_exchange_leaves_the_old_meter_in_place(vacant, on, details, code):
    account = home()
    read(account, {"07-01": 0, "08-01": 744})
    with refused(code):
        exchange(account, on, **details)
    assert account.premises.meters.get().removed_date is None


def test_a_meter_cannot_be_fitted_before_it_left_its_last_place():
    first = make.account()
    number = make.meter_of(first).number
    exchange(first, "07-10", is_ami=True)
    with refused("meter_exists", "until 2026-07-10"):
        exchange(make.account(), "07-09", number, is_ami=True)


def test_a_removed_meter_is_fitted_elsewhere_and_an_import_finds_each_place_by_date():
    first = make.account()
    second = make.account()
    number = make.meter_of(first).number
    exchange(first, "07-10", is_ami=True)
    moved = exchange(second, "07-12", number, is_ami=True)
    assert find_meter(number) == moved

    july = days("2026-07-01", "2026-07-15")
    report = make.import_file(write_csv(Readings(make.series(july))), moved).report
    assert account_readings(first, july).delivered.total_wh == 9 * 24_000
    assert account_readings(second, july).delivered.total_wh == 3 * 24_000
    assert report["counts"]["ignored"] == 2 * 24


def test_a_removed_meter_can_come_back():
    account = home()
    number = make.meter_of(account).number
    read(account, {"07-01": 1000})
    exchange(account, "07-10", last_kwh=1200)
    exchange(account, "07-20", number, last_kwh=244, first_kwh=1203)
    read(account, {"08-01": 1503})
    assert make.bill(account, "2026-08-01")[0].delivered_wh == 744_000
    assert Meter.objects.filter(number=number).count() == 2
