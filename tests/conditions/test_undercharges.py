"""July and August were each billed too low, and are corrected to $132.90 on 5 September."""

from decimal import Decimal
from uuid import uuid4

import pytest

from billing.agreements.agreeing import accept
from billing.ledger.adjustments import adjust
from billing.ledger.balances import all_deferred, sum_of
from billing.requests.meter_tests.recording import correct_result, record_test
from billing.undercharges.spreading import offer_for, spread
from tests import make
from tests.make import operate, text_of
from tests.our_word import steps


def bill_too_little(world, *, pays=True):
    for day in ("2026-08-01", "2026-09-01"):
        world.skip_to(day)
        if pays:
            world.pay()
    return world.skip_to("2026-09-05")


def find_it_slow(world):
    world.undercharge = 2 * steps.JULY - sum_of(world.account.bills.all(), "total")
    world.test = record_test(make.meter_of(world.account), Decimal(-50), world.staff, world.today)
    return world


@pytest.fixture
def slow(world_with):
    return world_with(wh=500)


@pytest.fixture
def undercharged(slow):
    return find_it_slow(bill_too_little(slow))


def spread_it(world, months=2):
    return spread(world.account, months, world.account.owner, world.today)


def parts(world):
    entries = world.account.ledger.filter(purpose="undercharge", amount__gt=0, against=None)
    return [(entry.amount, str(entry.due_date)) for entry in entries.order_by("pk")]


def test_the_corrected_bill_and_the_pages_offer_it(undercharged, page):
    account = undercharged.account
    assert "over as many months" in steps.latest_notice(undercharged, "corrected_bill").body
    for name in ("home", "payments", "undercharge"):
        assert f"pay the ${undercharged.undercharge} over as many as 2 months" in text_of(page.get(account.url(name)))
    page.post(account.url("undercharge"), {"months": 2, "amount": undercharged.undercharge})
    assert undercharged.balance == 0
    assert "Part 2 of 2" in text_of(page.get(account.url("undercharge")))


def test_an_app_can_spread_it(undercharged, api):
    url = f"/api/v1/accounts/{undercharged.account}/undercharge/"
    offer = api.get(url).json()["offer"]
    body = {"months": offer["most_months"], "amount": offer["amount"]}
    answer = api.post(url, body, format="json", headers={"Idempotency-Key": uuid4().hex}).json()
    assert (answer["offer"], sum(map(Decimal, answer["plans"][0]["parts_to_come"]))) == (None, undercharged.undercharge)


def test_an_agent_can_spread_it(undercharged, admin):
    operate(admin, undercharged.account, "spread-the-undercharge", months=2, reason="By phone")
    assert all_deferred(undercharged.account) == undercharged.undercharge


def test_each_bill_carries_a_part_with_nothing_down_and_no_late_fee(undercharged):
    world = undercharged
    spread_it(world)
    for day in ("2026-09-28", "2026-10-01", "2026-11-01", "2026-12-01"):
        world.skip_to(day)
        if world.balance:
            world.pay()
    half = world.undercharge / 2
    assert parts(world) == [(half, "2026-10-22"), (half, "2026-11-22")]
    steps.assert_unharmed(world)


def test_it_takes_no_more_months_than_it_ran(undercharged):
    with make.refused("bad_months", "from 2 to 2 months"):
        spread_it(undercharged, 3)


def test_an_amount_that_has_changed_is_shown_again(undercharged, owner):
    undercharged.pay("5")
    with make.refused("offer_changed"):
        spread(undercharged.account, 2, owner, undercharged.today, amount=undercharged.undercharge)


def test_any_cause_counts_but_one_month_cannot_be_spread(slow):
    bill_too_little(slow)
    steps.correct_july(slow)
    assert offer_for(slow.account) is None
    make.use(slow.account, "2026-08-01", "2026-09-01")
    assert offer_for(slow.account).most_months == 2


def test_a_business_has_no_such_right(slow):
    customer = slow.account.customer
    customer.kind = "business"
    customer.save()
    assert offer_for(find_it_slow(bill_too_little(slow)).account) is None


def test_only_the_increase_is_spread(slow):
    before = bill_too_little(slow, pays=False).balance
    spread_it(find_it_slow(slow))
    assert slow.balance == before


def test_it_runs_beside_an_agreement_and_does_not_break_it(slow):
    world = bill_too_little(slow, pays=False)
    agreement = accept(world.account, 3, None, world.account.owner, world.today)
    world.pay()
    spread_it(find_it_slow(world))
    steps.through(world, "2026-09-28", "2026-10-01")
    assert world.account.agreements.get().status == "active"
    assert world.balance == world.account.bills.first().total + agreement.instalments[0] + world.undercharge / 2


def test_autopay_takes_only_the_parts(slow):
    bill_too_little(slow).turn_on_autopay()
    spread_it(find_it_slow(slow))
    steps.through(slow, "2026-09-26", "2026-10-01", "2026-10-22")
    assert steps.autopay_payments(slow) == [("2026-10-22", slow.account.bills.first().total + slow.undercharge / 2)]


def test_on_average_monthly_payment_it_is_put_off_already(slow, programs):
    programs.do("amp")
    find_it_slow(bill_too_little(slow))
    assert (slow.balance, offer_for(slow.account)) == (0, None)
    assert "over as many months" not in steps.latest_notice(slow, "corrected_bill").body


def test_it_goes_on_top_of_a_later_average(undercharged, programs):
    spread_it(undercharged)
    programs.do("amp")
    assert undercharged.skip_to("2026-10-01").balance == steps.amp_amount(undercharged) + undercharged.undercharge / 2


def test_powerpay_takes_it_into_the_old_debt(undercharged, programs):
    spread_it(undercharged)
    steps.join_powerpay(undercharged, programs)
    assert (undercharged.account.undercharge_plans.get().unbilled, undercharged.balance) == (0, -40)
    assert steps.statement(undercharged).prepaid_debt > undercharged.undercharge


def test_moving_out_does_not_call_it_in(undercharged):
    spread_it(undercharged)
    steps.leave_on(undercharged, "2026-09-10")
    half = undercharged.skip_to("2026-09-10").undercharge / 2
    assert parts(undercharged) == [(half, "2026-10-01"), (half, "2026-11-01")]
    assert str(undercharged.account.bills.first().statement.last_due_date) == "2026-11-01"
    undercharged.pay(undercharged.balance - half)
    steps.assert_unharmed(undercharged.skip_to("2026-10-25"))


def test_someone_who_has_left_can_spread_it_too(slow):
    steps.leave_on(slow, "2026-09-01")
    spread_it(find_it_slow(bill_too_little(slow)))
    half = slow.undercharge / 2
    assert parts(slow) == [(half, "2026-09-26"), (half, "2026-10-26")]


@pytest.mark.parametrize("days", [(), ("2026-10-01",)])
def test_it_goes_when_the_undercharge_proves_wrong(undercharged, days):
    world = undercharged
    spread_it(world)
    steps.through(world, *days)
    correct_result(world.test, Decimal(0), world.staff, "A slip", world.today)
    later_bills = world.account.bills.standing().filter(start_date__gte="2026-09-01")
    assert (all_deferred(world.account), world.balance) == (0, sum_of(later_bills, "total"))


def test_it_calls_off_a_notice_that_rested_on_it(undercharged):
    world = undercharged.skip_to("2026-09-28")
    assert "over as many as 2 months" in steps.latest_notice(world, "cut_off_notice").body
    spread_it(world)
    assert world.account.cut_offs.get().closed_date == world.today


def test_differences_that_were_added_to_earlier_bills_can_be_spread(slow):
    world = bill_too_little(slow)
    for bill in world.account.ledger.filter(kind="bill"):
        adjust(world.account, Decimal(30), f"Difference for {bill}", world.staff, "A price", world.today, against=bill)
    assert "over as many months" in " ".join(world.skip_to("2026-10-01").account.bills.first().remarks)
    spread_it(world)
    assert (all_deferred(world.account), world.balance) == (60, world.account.bills.first().total)


def test_a_late_fee_on_a_part_goes_when_the_undercharge_proves_wrong(undercharged):
    world = undercharged
    spread_it(world)
    world.skip_to("2026-10-01").pay(world.account.bills.first().total)
    assert steps.late_fees(world.skip_to("2026-10-23")) > 0
    correct_result(world.test, Decimal(0), world.staff, "A slip", world.today)
    steps.assert_unharmed(world)


def test_a_closed_account_is_refunded_the_parts_that_it_paid_when_it_proves_wrong(slow):
    steps.leave_on(slow, "2026-09-01")
    spread_it(find_it_slow(bill_too_little(slow)))
    slow.pay(slow.undercharge / 2)
    correct_result(slow.test, Decimal(0), slow.staff, "A slip", slow.today)
    slow.skip_to("2026-09-06")
    assert (slow.balance, steps.refunded(slow.account)) == (0, slow.undercharge / 2)


def test_powerpay_owes_none_of_it_when_it_proves_wrong(undercharged, programs):
    world = undercharged
    spread_it(world)
    steps.join_powerpay(world, programs)
    debt = steps.statement(world).prepaid_debt
    correct_result(world.test, Decimal(0), world.staff, "A slip", world.today)
    assert steps.statement(world).prepaid_debt == debt - world.undercharge


def test_spreading_it_reconnects_someone_who_was_cut_off_for_it_alone(undercharged):
    world = steps.through(undercharged, "2026-09-28", "2026-10-01", "2026-10-06", "2026-10-07", "2026-10-08")
    assert world.is_cut_off
    spread_it(world)
    world.work_orders()
    assert not world.is_cut_off
