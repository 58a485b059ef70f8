"""Wild readings that the service could carry, beside programs, moves and dial reads.

A steady 40 kW is 960 kWh a day, and about $4,000 a month.
"""

from decimal import Decimal

import pytest

from billing.bills.models import BillingException
from billing.deposits.interest import all_held
from billing.deposits.models import DepositInterestRate
from billing.deposits.requiring import choose_how_to_pay, open_deposits, require_deposit
from billing.service.moving_out import move_out
from tests import make
from tests.make import TODAY, day, operate, text_of, use
from tests.meters.dials import billed, home, read
from tests.programs.conftest import Programs
from tests.review.test_held_bills import held, held_total, two_months
from tests.world import World

pytestmark = pytest.mark.django_db
WILD_WH = 40_000
JULY_AT_744_KWH = Decimal("132.90")


def release(admin, account):
    return operate(admin, held(account), "issue-it-as-it-is", seen_total=held_total(account), reason="Checked")


def is_anything_held():
    return BillingException.objects.filter(closed_date=None).exists()


@pytest.fixture
def programs(api, account):
    return Programs(api, account)


@pytest.fixture
def prepaid_in_august(account, staff, clock, programs):
    """On PowerPay through an ordinary July, with about $67 left. August's readings are as the test says."""
    worlds = []

    def start(wh):
        def hourly(at):
            return wh if at.month == 8 else 1000

        world = World(account, staff, clock, start="2026-07-01", readings_to="2026-09-10", wh=hourly)
        programs.do("powerpay")
        world.pay("200")
        worlds.append(world)
        return world.skip_to("2026-08-01")

    yield start
    worlds[0].check()


def test_powerpay_charges_no_wild_days_and_cuts_nobody_off_for_them(prepaid_in_august):
    world = prepaid_in_august(WILD_WH).to("2026-08-06")
    assert world.balance == JULY_AT_744_KWH - 200
    assert not world.account.cut_offs.exists()


def test_powerpay_catches_up_once_the_wild_readings_are_put_right(prepaid_in_august):
    world = prepaid_in_august(WILD_WH).to("2026-08-04")
    world.clock(day("2026-08-05"), 1)
    use(world.account, "2026-08-01", "2026-08-05")
    world.to("2026-08-05")
    assert abs(world.balance - (JULY_AT_744_KWH - 200) - 4 * Decimal("4.31")) < Decimal("0.10")


def test_powerpay_charges_days_that_are_only_high(prepaid_in_august):
    world = prepaid_in_august(5000).to("2026-08-06")
    assert world.account.cut_offs.exists()


def test_a_released_statement_does_not_empty_the_powerpay_balance(prepaid_in_august, admin, programs):
    world = prepaid_in_august(10_000).skip_to("2026-09-01")
    total = held_total(world.account)
    release(admin, world.account)
    assert world.balance == JULY_AT_744_KWH - 200
    assert programs["powerpay"]["facts"]["arrears"] == str(total)
    assert not world.account.cut_offs.exists()


def test_the_average_payment_does_not_rest_on_the_readings_of_a_held_bill(account, programs, clock):
    two_months(account, 1000, WILD_WH)
    clock(day("2026-09-02"))
    assert programs.do("amp") is None
    use(account, "2026-08-01", "2026-09-01")
    [august] = make.bill(account, "2026-09-02")
    assert 100 < Decimal(august.details["amp_amount"]) < 140


def test_home_projects_nothing_from_the_readings_of_a_held_bill(account, page, admin, clock):
    two_months(account, 1000, WILD_WH)
    clock(day("2026-09-02"))
    assert "going by your recent use" not in text_of(page.get(account.url("home")))
    release(admin, account)
    assert "going by your recent use" in text_of(page.get(account.url("home")))


def test_a_held_bill_that_an_early_read_closed_is_issued_on_release(admin):
    account = home()
    read(account, {"07-01": 0, "07-30": 30_000})
    make.bill(account, "2026-08-01")
    release(admin, account)
    assert billed(account) == [("07-01", "07-30", 7, 30_000)]


def test_a_bill_that_changed_while_it_was_held_can_be_released_at_its_new_total(account, admin):
    two_months(account, 1000, 20_000)
    use(account, "2026-08-01", "2026-09-01", WILD_WH)
    assert "still held" in text_of(release(admin, account))
    release(admin, account)
    assert account.bills.first().delivered_wh == 744 * WILD_WH


def test_an_exception_goes_when_a_late_read_moves_the_start_of_its_period():
    account = home()
    read(account, {"07-01": 0, "08-01": 744})
    make.bill(account, "2026-11-01")
    assert held(account).code == "third_estimate"
    read(account, {"10-03": 2000, "11-01": 2700})
    make.bill(account, "2026-11-01")
    assert billed(account)[-1] == ("10-03", "11-01", 10, 700)
    assert not is_anything_held()


def test_a_hold_goes_when_the_customer_turns_out_to_have_left_before_its_period(account, staff):
    two_months(account, 1000, WILD_WH)
    move_out(account, day("2026-08-01"), staff, TODAY)
    assert not is_anything_held()


def test_a_hold_stays_when_the_customer_left_during_its_period(account, staff):
    two_months(account, 1000, WILD_WH)
    move_out(account, day("2026-08-20"), staff, TODAY)
    assert is_anything_held()


def test_a_deposit_waits_with_a_held_final_bill_and_comes_off_the_right_one(world, staff, owner):
    account = world.account
    DepositInterestRate.objects.create(year=2026, short_percent=0, long_percent=0, source="Test")
    require_deposit(account, staff, "New.", world.today, estimated_annual_bill=Decimal(1200))
    choose_how_to_pay(account, "cash", owner, world.today)
    world.pay()
    move_out(account, day("2026-08-01"), staff, world.today)
    use(account, "2026-07-01", "2026-07-31", WILD_WH)
    world.skip_to("2026-08-01").skip_to("2026-08-20")
    assert (account.bills.count(), world.balance, all_held(open_deposits(account))) == (0, 0, 200)

    use(account, "2026-07-01", "2026-07-31")
    world.skip_to("2026-08-21")
    assert account.bills.get().new_balance == JULY_AT_744_KWH - 200
    assert not is_anything_held()
