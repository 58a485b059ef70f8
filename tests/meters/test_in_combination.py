import pytest

from accounts.customers.models import Meter, Premises
from accounts.periods import Period
from accounts.usage.accuracy import MeterTest
from billing.bills.wording import meter_rows
from billing.daily.running import do_chores
from billing.enrollment.models import RateEnrollment
from programs.gect.models import GreenSubscription
from pso_portal.demo import hand_read
from pso_portal.demo.actor import Actor
from tests import make
from tests.access.cast import row
from tests.make import day, refused
from tests.meters.dials import exchange, home, read
from tests.programs.conftest import Programs
from tests.world import World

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


def on_rates(account, codes):
    for on, code in codes.items():
        RateEnrollment.objects.create(account=account, rate_code=code, start_date=day(f"2026-{on}"), cause="chosen")


@pytest.mark.parametrize("codes", [{"07-01": "028"}, {"09-01": "028"}, {"07-01": "028", "09-01": "015"}])
def test_dials_are_refused_while_a_rate_that_needs_intervals_is_in_force_or_to_come(account, codes):
    on_rates(account, codes)
    with refused("needs_ami_meter", naming=account.number):
        exchange(account, "08-10")
    assert account.premises.meters.get().removed_date is None
    exchange(account, "08-10", is_ami=True)


def test_dials_are_refused_on_a_demand_rate():
    with refused("needs_ami_meter"):
        exchange(make.business(level=3), "08-10")


def test_dials_may_follow_a_rate_or_a_customer_that_needed_intervals():
    changed = make.account()
    on_rates(changed, {"07-01": "028", "09-01": "015"})
    assert not exchange(changed, "09-01", "D1").is_ami
    left = make.account(move_out_date=day("2026-09-01"))
    on_rates(left, {"07-01": "028"})
    assert not exchange(left, "09-01", "D2").is_ami


def test_dials_are_refused_on_powerpay(account, api):
    Programs(api, account).do("powerpay")
    with refused("needs_ami_meter", naming="PowerPay"):
        exchange(account, "12-18")


def test_powerpay_in_a_period_that_a_read_opened_early(owner, staff, clock, api):
    account = home(owner)
    read(account, {"07-01": 0, "07-29": 672})
    make.bill(account, "2026-08-01")
    exchange(account, "08-03", is_ami=True, last_kwh=792)
    world = World(account, staff, clock, start="2026-08-05", readings_to="2026-09-01")
    Programs(api, account).do("powerpay")
    world.pay("40")
    world.skip_to("2026-08-14").to("2026-08-19")
    assert world.cut_off_dates == ["2026-08-17"]
    assert not account.cut_offs.filter(was_in_error=True).exists()

    clock(day("2026-09-01"))
    do_chores(day("2026-09-01"))
    [statement] = make.bill(account, "2026-09-01")
    assert (statement.period.days, statement.delivered_wh) == (34, 34 * 24_000)
    # The days paid for 34 thirtieths of the fixed charges, which are about $19 with tax.
    assert -3 < statement.total + statement.extras[0][1] < -2
    world.check()


def test_correcting_an_interval_meters_wild_dial_read_ends_its_doubt_though_readings_have_come(account):
    read(account, {"07-01": 0, "08-01": 74_400})
    make.use(account, "2026-07-10", "2026-08-01")
    read(account, {"08-01": 744})
    assert not make.meter_of(account).doubts.filter(status="waiting").exists()
