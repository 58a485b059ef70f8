"""A superseded price, on accounts that are in a program. `steps` gives the figures."""

from decimal import Decimal

import pytest

from accounts.usage.readings import Readings
from billing.ledger.statement import statement_of
from programs.gect.models import GreenPool
from programs.gect.true_up import purchases
from programs.generation.credit import credit_of
from programs.powerpay.arrears import arrears
from tests import make
from tests.make import days, series
from tests.prices.steps import NEXT_BILL, REBILL, decide, set_tax, supersede, totals
from tests.programs.conftest import Programs


@pytest.fixture
def programs(api, account):
    return Programs(api, account)


def deferred(programs):
    return Decimal(programs["amp"]["facts"]["deferred_balance"])


def test_on_the_average_plan_an_increase_joins_the_deferred_balance(world, programs):
    assert programs.do("amp") is None
    world.skip_to("2026-08-01").pay()
    before = deferred(programs)
    decide(set_tax(world.staff, "9.17"), NEXT_BILL, world.staff)
    assert (world.balance, deferred(programs) - before) == (0, Decimal("6.59"))


def test_on_the_average_plan_a_refund_is_given_once_though_the_bill_is_corrected_later(world, programs):
    assert programs.do("amp") is None
    paid = world.skip_to("2026-08-01").pay().amount
    decide(set_tax(world.staff, "3.017"), NEXT_BILL, world.staff)
    assert world.balance == Decimal("-1.28")
    make.use(world.account, "2026-07-01", "2026-08-01", 1200)
    assert paid + world.balance + deferred(programs) == world.account.bills.standing().get().total


@pytest.fixture
def prepaid(world, programs):
    """On PowerPay from the end of July, with August's statement closed and ten days of September charged."""
    assert programs.do("powerpay") is None
    world.pay("600")
    world.skip_to("2026-08-01").skip_to("2026-09-01").skip_to("2026-09-11")
    return world


def test_on_powerpay_an_increase_becomes_old_debt_and_leaves_the_balance(prepaid):
    plan = prepaid.account.powerpay_plans.get()
    balance, debt = prepaid.balance, arrears(plan)
    decide(set_tax(prepaid.staff, "9.17", since="2026-08"), NEXT_BILL, prepaid.staff)
    assert (prepaid.balance, arrears(plan) - debt) == (balance, Decimal("6.59"))


def test_on_powerpay_the_open_periods_days_follow_the_new_price(prepaid, clock):
    decide(set_tax(prepaid.staff, "3.017", since="2026-08"), NEXT_BILL, prepaid.staff)
    twin = make.account(move_in="2026-09-01")
    prepaid.skip_to("2026-09-12")
    days_charged = prepaid.account.ledger.filter(kind="prepaid", amount__gt=0, entry_date__gte="2026-09-01")
    # The eleventh day gives back the extra point of tax on the first ten, which is about 40 cents.
    tenth, eleventh = (days_charged.get(entry_date=day).amount for day in ("2026-09-10", "2026-09-11"))
    assert Decimal("0.35") < tenth - eleventh < Decimal("0.55")

    prepaid.skip_to("2026-10-01")
    make.use(twin, "2026-09-01", "2026-10-01")
    [standard] = make.bill(twin, "2026-10-01")
    assert totals(prepaid.account)[1:] == ["131.62", str(standard.total)]
    assert statement_of(prepaid.account, prepaid.today).is_prepaid


def test_a_green_energy_price_is_put_right_with_its_tax(world, programs):
    GreenPool.objects.create(portfolio="all", size_kwh=10**7)
    assert programs.do("gect", percent=100) is None
    world.skip_to("2026-08-01").skip_to("2026-09-01")
    balance = world.balance
    decide(supersede(world.staff, "GECT", {"items-A-price": "0.0013"}), NEXT_BILL, world.staff)
    # 744 kWh at $0.0023 is $1.71, and $134.74 in all. At $0.0013 it is $0.97, and $133.94.
    assert world.balance - balance == Decimal("-0.80")
    # The yearly true-up refunds a share of this: $0.97 with its taxes.
    assert round(purchases(GreenPool.objects.get(), 2026)[world.account.pk].paid, 2) == Decimal("1.04")


@pytest.mark.parametrize("remedy", [NEXT_BILL, REBILL])
def test_net_billing_credit_that_a_lower_price_frees_is_kept(staff, account, clock, remedy):
    account.enrollments.create(rate_code="067", start_date=account.move_in_date, cause="opening")
    make.market("2026-07-01", "2026-09-01", 100)
    july, august = days("2026-07-01", "2026-08-01"), days("2026-08-01", "2026-09-01")
    make.store(account, Readings(series(july, 0), series(july, 3000)))
    make.store(account, Readings(series(august, 1000), series(august, 0)))
    _, spending = make.bill(account, "2026-09-01")
    assert make.amounts(spending)["nebo_credit"] == f"-{make.amounts(spending)['energy']}"
    credit = credit_of(account)

    on_peak = "charges-1-periods-0-price"
    decide(supersede(staff, "RSTOD", {on_peak: "0.148475"}), remedy, staff)
    # August has 105 on-peak hours, each ten cents cheaper.
    assert credit_of(account) - credit == Decimal("10.50")
