from decimal import Decimal

from rest_framework.test import APIClient

from accounts.customers.disconnections import is_off
from billing.agreements.agreeing import accept
from billing.collections.debts import collectible
from billing.cutoffs.models import ServiceOrder
from billing.deposits.requiring import choose_how_to_pay
from billing.fees.charging import charge_service_fee
from billing.ledger.adjustments import adjust
from billing.ledger.balances import balance_of
from billing.payments.refunds import record_check, refund
from billing.service.moving_out import move_out
from tests.make import day
from tests.our_word import steps


def test_the_next_tenant_gets_power(world, api, stranger):
    premises = world.account.premises
    steps.through(world, *steps.CUT_OFF_DAYS)
    steps.stop(api, world.account, "2026-09-05")
    newcomer = APIClient()
    newcomer.force_login(stranger)
    assert steps.apply_for(newcomer, premises, "2026-09-08", name="New Tenant")["status"] == "granted"

    steps.through(world, "2026-09-05", "2026-09-07")
    assert is_off(premises)
    world.skip_to("2026-09-08")
    assert not is_off(premises)
    order = ServiceOrder.objects.latest("pk")
    assert (order.account.owner, order.account.ledger.filter(kind="fee").count()) == (stranger, 0)


def test_no_use_is_estimated_for_the_days_that_we_had_it_off(world_with):
    """A meter that is cut at the pole sends nothing. It read 1 kW for the first two days of September."""
    world = world_with(readings_to="2026-09-03")
    world.crew_works = False
    steps.through(world, *steps.CUT_OFF_DAYS).work_orders("pole")
    september = world.skip_to("2026-10-01").account.bills.first()
    assert (september.delivered_wh, september.is_estimated) == (48_000, False)


def test_a_deposit_for_a_start_that_is_called_off_is_refunded_to_their_home(world, api, vacant, owner):
    home = world.account
    world.account = owner.accounts.get(number=steps.apply_for(api, vacant, "2026-08-20")["account"])
    choose_how_to_pay(world.account, "cash", owner, world.today)
    paid = world.pay().amount
    steps.stop(api, world.account, "2026-08-20")
    world.skip_to("2026-08-01")
    assert (balance_of(world.account), world.account.refunds.get().amount) == (0, paid)
    assert home.premises.street in steps.latest_notice(world, "refund").body


def test_after_a_move_the_refund_goes_to_the_new_home(world, api, vacant):
    steps.charge_cash_deposit(world, "260")
    world.pay()
    world.skip_to("2026-08-01").pay()
    steps.apply_for(api, vacant, "2026-08-05", moving_from=world.account.number, stop_date="2026-08-05")
    steps.through(world, "2026-08-05", "2026-08-06")
    assert vacant.street in world.account.bills.first().mailing_address
    assert vacant.street in steps.latest_notice(world, "refund").body


def test_a_top_up_that_is_returned_after_the_final_bill_falls_due(world_with, programs, owner, staff):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    top_up = world.pay("300")
    move_out(world.account, day("2026-07-10"), owner, world.today)
    steps.through(world, "2026-07-10", "2026-07-11")
    record_check(world.account.refunds.get(), "1001", staff)
    steps.take_back(world, top_up)
    assert collectible(world.account, day("2026-08-15")) == world.balance == 300


def test_a_deposit_payment_that_is_returned_after_its_refund_is_a_debt(world, owner, staff, api, vacant):
    steps.charge_cash_deposit(world, "260")
    payment = world.pay()
    world.skip_to("2026-08-01").pay()
    move_out(world.account, day("2026-08-05"), owner, world.today)
    steps.through(world, "2026-08-05", "2026-08-06")
    record_check(world.account.refunds.get(), "1001", staff)
    steps.take_back(world, payment)
    world.clock(day("2026-09-15"))
    assert collectible(world.account, day("2026-09-15")) == 260
    assert steps.apply_for(api, vacant, "2026-09-20")["error"]["code"] == "unpaid_bill"


def test_a_fee_gets_a_due_date_when_no_bill_will_follow(world, staff):
    world.skip_to("2026-08-01").pay()
    charge_service_fee(world.account, "broken_seal", staff, "Seal", world.today)
    move_out(world.account, day("2026-08-01"), staff, world.today, "They had left")
    assert steps.statement(world).parts == ((50, day("2026-08-22")),)
    assert "Pay $50.00 by Aug 22, 2026." in steps.latest_notice(world, "due_date").body


def test_deposit_interest_stops_when_service_does(world, owner):
    steps.charge_cash_deposit(world, "260")
    world.pay()
    move_out(world.account, day("2026-09-10"), owner, world.today)
    assert world.skip_to("2026-10-10").entries("interest") == ["-1.07"]  # 260 × 3.65% × 41/365


def test_a_refund_check_stands_while_its_credit_does(world, staff):
    adjust(world.account, Decimal(-500), "Overbilled", staff, "A fast meter", world.today)
    small = world.pay("5")
    refund(world.account, Decimal(300), staff, "They asked", world.today)
    steps.take_back(world, small)
    assert world.account.refunds.get().status == "check_due"


def test_a_refund_check_that_is_stopped_is_announced(world, staff):
    payment = world.pay("500")
    refund(world.account, Decimal(300), staff, "They asked", world.today)
    steps.take_back(world, payment)
    assert steps.latest_notice(world, "refund_failed").subject == "We canceled your refund of $300.00"
    assert world.balance == 0


def test_an_agreement_can_be_had_until_the_final_bill_which_carries_the_rest(world, owner):
    move_out(steps.through(world, *steps.NOTICE_DAYS).account, day("2026-09-01"), owner, world.today)
    agreement = accept(world.account, 6, None, owner, world.today)
    assert "whatever is left then goes on your final bill" in agreement.terms
    world.pay()
    assert world.skip_to("2026-09-01").account.bills.first().amount_due == Decimal("234.07")  # 132.90 + 101.17
