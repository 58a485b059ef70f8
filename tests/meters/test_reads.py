from decimal import Decimal

import pytest
from django.utils import timezone

from accounts.meters.reads import correct_meter
from tests import make
from tests.make import refused
from tests.meters.dials import billed, home, read, used, void

pytestmark = pytest.mark.django_db


def correct(account, dials, multiplier):
    correct_meter(make.meter_of(account), dials, Decimal(multiplier), None, "Nameplate", timezone.now())


@pytest.mark.parametrize("dials", [5, None])
def test_a_register_that_passes_its_last_digit_rolls_over(dials):
    account = home(dials=dials)
    read(account, {"07-01": 99_700, "08-01": 444})
    assert used(account) == [744]


@pytest.mark.parametrize(("dials", "previous", "lower"), [(5, 42_100, 42_000), (4, 4210, 421), (None, 91_200, 19_200)])
def test_a_slip_is_not_taken_for_a_rollover(dials, previous, lower):
    account = home(dials=dials)
    read(account, {"07-01": previous})
    with refused("bad_register", f"read {previous:,} on Jul 1, 2026"):
        read(account, {"08-01": lower})
    assert make.meter_of(account).register_reads.count() == 1


def test_a_long_rollover_is_believed_at_a_pace_that_the_meter_has_shown():
    account = home(dials=4)
    read(account, {"07-01": 6000, "08-01": 8500, "09-01": 1500})
    assert used(account) == [2500, 3000]


def test_staff_can_confirm_a_rollover_and_are_not_asked_again():
    account = home(dials=4)
    read(account, {"07-01": 8000})
    read(account, {"08-01": 4000}, confirms_rollover=True)
    correct(account, 4, 2)
    assert used(account) == [12_000]


def test_a_read_must_fit_the_dials():
    with refused("bad_register", "has 5 dials"):
        read(home(), {"07-01": 421_000})


def test_a_read_is_not_of_the_future():
    with refused("bad_date", "future"):
        read(home(), {"12-19": 1})


def test_the_multiplier_turns_steps_into_kwh():
    account = home(multiplier=Decimal("2.5"))
    read(account, {"07-01": 100, "08-01": 401})
    assert used(account) == [752.5]


def test_correcting_an_old_read_corrects_the_bills_on_both_sides():
    account = home()
    read(account, {"07-01": 1000, "08-01": 1900, "09-01": 2488})
    make.bill(account, "2026-09-01")
    read(account, {"08-01": 1744}, reason="Misread")
    assert billed(account) == [("07-01", "08-01", 7, 744), ("08-01", "09-01", 8, 744)]
    assert {bill.total for bill in account.bills.standing()} == {Decimal("132.90")}
    assert make.meter_of(account).voided_reads.get().register_kwh == 1900
    assert account.audit_entries.filter(what__contains="from 1,900 to 1,744", reason="Misread").exists()


def test_a_correction_cannot_pass_the_next_read():
    account = home()
    read(account, {"07-01": 1000, "08-01": 1900, "09-01": 2488})
    with refused("bad_register", "2,488 on Sep 1, 2026 is lower"):
        read(account, {"08-01": 2500})
    assert used(account) == [900, 588]


def test_a_read_between_two_others_divides_their_use_and_voiding_it_joins_them():
    account = home()
    read(account, {"07-01": 1000, "09-01": 2488, "08-01": 1900})
    assert used(account) == [900, 588]
    make.bill(account, "2026-09-01")
    void(account, "08-01")
    assert used(account) == [1488]
    assert [kwh for *_, kwh in billed(account)] == [744, 744]


def test_voiding_the_latest_read_makes_its_bill_an_estimate():
    account = home()
    read(account, {"07-01": 1000, "08-01": 1744, "09-01": 3000})
    make.bill(account, "2026-09-01")
    void(account, "09-01")
    bill = account.bills.first()
    assert bill.is_estimated
    assert round(bill.delivered_wh / 1000) == 744


def test_the_same_read_again_changes_nothing():
    account = home()
    read(account, {"07-01": 1000, "08-01": 1744})
    entries = account.audit_entries.count()
    read(account, {"08-01": 1744})
    assert account.audit_entries.count() == entries
    assert not make.meter_of(account).voided_reads.exists()


def test_correcting_the_multiplier_corrects_every_bill():
    account = home(multiplier=2)
    read(account, {"07-01": 0, "08-01": 744, "09-01": 1244})
    make.bill(account, "2026-09-01")
    correct(account, 5, 1)
    assert [kwh for *_, kwh in billed(account)] == [744, 500]


def test_the_dials_cannot_be_fewer_than_a_read_needs():
    account = home()
    read(account, {"07-01": 42_100})
    with refused("bad_register", "cannot have shown 42,100"):
        correct(account, 4, 1)
    assert make.meter_of(account).dials == 5


def test_the_received_register_is_kept_apart_and_rolls_over_by_itself():
    account = home()
    read(account, {"07-01": 1000}, received_kwh=99_950)
    read(account, {"08-01": 1744}, received_kwh=150)
    read(account, {"08-01": 1700})
    assert (used(account), used(account, is_received=True)) == ([700], [200])


def test_a_read_never_replaces_finer_readings():
    account = home()
    make.use(account, "2026-07-10", "2026-07-12")
    read(account, {"07-01": 0})
    with refused("overlaps"):
        read(account, {"08-01": 744})


def test_an_interval_meters_dials_speak_only_for_days_on_which_it_sent_nothing():
    account = make.account()
    make.use(account, "2026-07-01", "2026-08-01")
    read(account, {"07-01": 0, "08-01": 750, "09-01": 1250})
    make.bill(account, "2026-09-01")
    assert [kwh for *_, kwh in billed(account)] == [744, 500]
