"""Moves and closed accounts, with corrections, returns and programs."""

from decimal import Decimal

import pytest
from rest_framework.test import APIClient

from accounts.customers.disconnections import is_off
from billing.ledger.statement import statement_of
from billing.payments import outcomes
from billing.payments.refunds import record_check
from billing.service.moving_out import move_out
from tests.make import day
from tests.our_word import steps
from tests.our_word.steps import (
    JULY,
    correct_july,
    give_readings,
    high_july,
    join_powerpay,
    leave_on,
    move_home,
    refunded,
    statement,
    through,
)
from tests.programs.conftest import Programs


def test_refund_does_not_go_to_a_home_whose_start_was_called_off(world, api, vacant):
    world.skip_to("2026-08-01").pay()
    new = move_home(world, api, vacant, "2026-08-25", "2026-08-05")
    world.skip_to("2026-08-05").pay()
    steps.stop(api, new, "2026-08-25")
    correct_july(world.skip_to("2026-08-10"), 500)
    world.skip_to("2026-08-11")
    assert vacant.street not in steps.latest_notice(world, "refund").body


def test_a_forwarding_address_given_when_calling_off_the_move_is_used_for_the_old_homes_refund(world, api, vacant):
    steps.charge_cash_deposit(world, "260")
    world.pay()
    world.skip_to("2026-08-01").pay()
    new = move_home(world, api, vacant, "2026-08-25", "2026-08-05")
    world.skip_to("2026-08-05")
    answer = api.put(
        f"/api/v1/accounts/{new}/stop/",
        {"stop_date": "2026-08-25", "mailing_address": "9 Mother Lane, Tulsa"},
        format="json",
    )
    assert answer.status_code == 200
    world.skip_to("2026-08-06")
    assert "9 Mother Lane" in steps.latest_notice(world, "refund").body


def test_a_wrong_bill_that_ate_the_deposit_is_refunded_and_its_late_fee_goes(world_with):
    world = world_with(wh=high_july)
    steps.charge_cash_deposit(world, "260")
    world.pay()
    world.skip_to("2026-08-01")
    leave_on(world, "2026-08-05")
    through(world, "2026-08-05", "2026-08-23", "2026-08-27")
    assert steps.late_fees(world) > 0
    correct_july(world)
    world.skip_to("2026-08-28")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, 260 - sum(b.total for b in world.account.bills.standing()))


def test_an_increase_after_the_refund_has_a_date_and_autopay_takes_it(world, staff):
    world.turn_on_autopay()
    steps.charge_cash_deposit(world, "260")
    world.pay()
    leave_on(world, "2026-08-01")
    through(world, "2026-08-01", "2026-08-02")
    record_check(world.account.refunds.get(), "1", staff)
    correct_july(world.skip_to("2026-08-10"), 1300)
    assert statement(world).parts == ((world.balance, day("2026-08-31")),)
    through(world, "2026-08-22", "2026-08-23", "2026-08-31", "2026-09-01")
    steps.assert_unharmed(world)
    assert world.balance == 0


def test_final_bill_paid_in_time_posted_late_and_paid_twice(world):
    leave_on(world, "2026-08-01")
    through(world, "2026-08-01", "2026-08-23").pay()
    steps.post_check(world.skip_to("2026-08-26"), "132.90", "2026-08-20")
    world.skip_to("2026-09-10")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, Decimal("134.89"))


def test_a_chargeback_on_a_closed_account_that_is_overturned(world):
    steps.charge_cash_deposit(world, "100")
    world.pay()
    payment = world.skip_to("2026-08-01").pay()
    leave_on(world, "2026-08-05")
    through(world, "2026-08-05", "2026-08-06")
    due = refunded(world.account)
    steps.take_back(world, payment)
    through(world, "2026-08-23", "2026-08-27")
    outcomes.reinstated(payment, world.today)
    world.skip_to("2026-08-28")
    steps.assert_unharmed(world)
    assert (world.balance, refunded(world.account)) == (0, due)


def test_powerpay_money_for_a_start_that_is_called_off_comes_back(world, api, vacant, owner):
    home = world.account
    world.account = owner.accounts.get(number=steps.apply_for(api, vacant, "2026-08-20")["account"])
    join_powerpay(world, Programs(api, world.account), "60")
    steps.stop(api, world.account, "2026-08-20")
    world.skip_to("2026-08-02")
    assert (world.balance, refunded(world.account)) == (0, 60)
    assert home.premises.street in steps.latest_notice(world, "refund").body


def test_next_tenant_on_powerpay_gets_power_and_old_tenants_payment_changes_nothing(world, api, stranger):
    premises = world.account.premises
    through(world, *steps.CUT_OFF_DAYS)
    steps.stop(api, world.account, "2026-09-04")
    old, client = world.account, APIClient()
    client.force_login(stranger)
    world.account = new = stranger.accounts.get(
        number=steps.apply_for(client, premises, "2026-09-05", name="New Tenant")["account"]
    )
    join_powerpay(world, Programs(client, new))
    through(world, "2026-09-04", "2026-09-05")
    assert not is_off(premises)
    assert (statement(world).credit, statement(world).prepaid_debt) == (40, 0)
    world.account = old
    world.pay()
    assert not is_off(world.skip_to("2026-09-08").account.premises)


def test_an_order_waiting_for_the_old_tenant_never_hits_the_new(world, api, stranger):
    world.crew_works = False
    through(world, *steps.CUT_OFF_DAYS)
    steps.stop(api, world.account, "2026-09-03")
    client = APIClient()
    client.force_login(stranger)
    steps.apply_for(client, world.account.premises, "2026-09-03", name="New Tenant")
    world.crew_works = True
    assert not is_off(world.skip_to("2026-09-03").account.premises)


def test_amp_balance_on_a_move_out_reported_late_is_given_a_date(world_with, programs, staff):
    world = world_with(start="2026-07-01", wh=3000)
    programs.do("amp")
    world.skip_to("2026-08-01").pay()
    move_out(world.skip_to("2026-08-04").account, day("2026-08-01"), staff, world.today, "They had left")
    world.skip_to("2026-08-05")
    assert statement(world).parts == ((world.balance, day("2026-08-25")),)
    assert any("Aug 25, 2026" in n.body for n in world.account.notices.all())


def test_powerpay_debt_on_a_move_out_reported_late_is_given_a_date(world, programs, staff):
    join_powerpay(world.skip_to("2026-08-01"), programs, "200")
    move_out(through(world, "2026-09-01", "2026-09-03").account, day("2026-09-01"), staff, world.today, "They had left")
    world.skip_to("2026-09-04")
    assert statement(world).parts == ((2 * JULY - 200, day("2026-09-24")),)
    assert any("Sep 24, 2026" in n.body for n in world.account.notices.all())


@pytest.fixture
def old_debt_at_the_new_home(world, api, vacant):
    """July is the old home's final bill. On 2 August it follows them onto PowerPay at the new home."""
    old, new = world.account, move_home(world, api, vacant, "2026-08-01", "2026-08-01")
    give_readings(world, new, "2026-08-01", "2026-09-30")
    through(world, "2026-08-01", "2026-08-02")
    world.account = new
    join_powerpay(world, Programs(api, new), "40")
    world.account = old
    assert statement_of(new, world.today).prepaid_debt > JULY
    return new


def test_correcting_the_old_homes_bill_lowers_the_debt_that_moved(world, old_debt_at_the_new_home):
    new = old_debt_at_the_new_home
    before = statement_of(new, world.today).prepaid_debt
    correct_july(world, 500)
    fall = JULY - world.account.bills.standing().get().total
    world.skip_to("2026-08-03")
    assert (refunded(world.account), before - statement_of(new, world.today).prepaid_debt) == (0, fall)


def test_a_late_check_for_the_old_home_pays_the_debt_that_moved(world, old_debt_at_the_new_home):
    steps.post_check(world.skip_to("2026-08-04"), "132.90", "2026-08-01")
    world.skip_to("2026-08-12")
    assert (refunded(world.account), statement_of(old_debt_at_the_new_home, world.today).prepaid_debt < 10) == (0, True)


def test_a_move_that_was_called_off_does_not_misdirect_the_next_ones_refund(world, api, vacant):
    steps.charge_cash_deposit(world, "260")
    world.pay()
    world.skip_to("2026-08-01").pay()
    new = move_home(world, api, vacant, "2026-08-25", "2026-08-25")
    body = {"stop_date": "2026-08-25", "mailing_address": str(world.account.premises)}
    assert api.put(f"/api/v1/accounts/{new}/stop/", body, format="json").status_code == 200
    assert "error" not in steps.stop(api, world.account, None)
    move_home(world, api, vacant, "2026-08-10", "2026-08-10")
    steps.through(world, "2026-08-10", "2026-08-11")
    assert vacant.street in steps.latest_notice(world, "refund").body
