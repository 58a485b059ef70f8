import pytest

from accounts.customers.models import Meter, Premises
from accounts.periods import Period
from accounts.usage.accuracy import MeterTest
from billing.bills.wording import meter_rows
from programs.gect.models import GreenSubscription
from pso_portal.demo import hand_read
from pso_portal.demo.actor import Actor
from tests import make
from tests.access.cast import row
from tests.make import day
from tests.meters.dials import home, read

pytestmark = pytest.mark.django_db


def test_green_energy_starts_and_ends_with_the_periods_that_reads_opened_early():
    account = home()
    dates = {"requested_date": day("2026-07-10"), "start_date": day("2026-08-01"), "end_date": day("2026-09-01")}
    subscription = row(GreenSubscription, account=account, **dates)
    subscription.levels.create(start_date=day("2026-08-01"), amount=100)
    read(account, {"07-01": 0, "07-30": 700, "08-29": 1400, "10-01": 2100})
    assert ["gect" in make.amounts(bill) for bill in make.bill(account, "2026-10-01")] == [False, True, False]


def test_a_bill_that_allows_for_a_failed_test_keeps_its_reads(admin):
    account = home()
    read(account, {"07-01": 0, "08-01": 1100})
    make.bill(account, "2026-08-01")
    Meter.objects.update(has_failed_a_test=True)
    row(
        MeterTest,
        meter=make.meter_of(account),
        start_date=day("2026-07-01"),
        tested_date=day("2026-08-05"),
        error_percent=10,
    )
    make.operate(
        admin, account.bills.get(), "cancel-and-rebill", last=account.bills.get().pk, reason="The meter was fast."
    )
    [(_meter, reads, energy)] = meter_rows(account.bills.first())
    assert "Present read: 1,100" in reads
    assert "We have corrected the use" in reads
    assert energy == "1,000 kWh"


def test_the_demos_hand_read_home_has_a_rollover_an_exchange_and_no_estimate(owner, staff, clock):
    premises = Premises.objects.create(street="1 Dial Lane", city="Tulsa", zip_code="74100", jurisdiction_id="TULSA")
    account = make.account(owner, premises=premises, move_in="2026-06-08", read_day=8)
    for on in Period(account.move_in_date, make.TODAY):
        hand_read.story(Actor(account, owner, staff, on, make.TODAY))
        if on.day == account.read_day:
            make.bill(account, str(on))
    bills = list(account.bills.all())
    assert [bill.delivered_wh for bill in bills] == [27_000 * bill.period.days for bill in bills]
    assert (len(bills), len(bills[0].meters)) == (6, 2)
    assert any(line.is_rollover for bill in bills for line in bill.meters)
