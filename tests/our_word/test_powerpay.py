"""A day at 1 kW costs $4.32, of which about 63 cents is fixed."""

from decimal import Decimal

import pytest

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from billing.agreements.agreeing import accept
from billing.bills.corrections import rebill
from billing.collections.history import pay_history
from billing.cutoffs.outlook import outlook
from billing.ledger.adjustments import adjust
from billing.payments import outcomes
from billing.service.moving_out import move_out
from tests import make
from tests.make import day, text_of, use
from tests.our_word import steps
from tests.programs.conftest import Programs
from tests.world import World


@pytest.fixture
def with_old_debt(world, programs):
    """July's bill is set aside on 1 August, and the first $40 runs out on the 11th."""
    world.skip_to("2026-08-01")
    programs.do("powerpay")
    world.pay("40")
    return world


def test_the_amount_that_stops_a_cut_off_allows_for_the_old_debts_fifth(with_old_debt):
    world = with_old_debt.skip_to("2026-08-11")
    asked = outlook(world.account, world.today).amount
    assert asked == pytest.approx((world.balance + Decimal("0.01")) / Decimal("0.8"), abs=Decimal("0.01"))
    assert f"Pay ${asked} now." in steps.latest_notice(world, "cut_off_notice").body
    world.pay(asked)
    assert (outlook(world.account, world.today), world.balance) == (None, Decimal("-0.01"))


def test_so_does_the_amount_that_brings_the_power_back(with_old_debt):
    world = steps.through(with_old_debt, "2026-08-11", "2026-08-12")
    assert world.is_cut_off
    world.pay(outlook(world.account, world.today).amount)
    world.work_orders()
    assert not world.is_cut_off


def test_paying_saturdays_amount_on_sunday_is_safe_on_monday(world_with, programs):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("40")
    named = outlook(world.skip_to("2026-07-11").account, world.today).amount
    world.skip_to("2026-07-12").pay(named)
    assert world.skip_to("2026-07-13").cut_off_dates == []


def test_a_receipt_gives_the_balance_and_the_debt_that_is_left(with_old_debt, page):
    with_old_debt.pay("50")
    receipt = steps.latest_notice(with_old_debt, "receipt").body
    assert "Your prepaid balance is $80.00. $122.90 of earlier debt is left" in receipt
    payments = text_of(page.get(with_old_debt.account.url("payments")))
    assert ("$80.00" in payments, "−$80.00" in payments) == (True, False)
    assert "next bill" not in text_of(page.get(with_old_debt.account.url("home")))


def test_the_days_before_joining_are_charged_under_their_own_name(world_with, programs):
    world = world_with(start="2026-07-11")
    programs.do("powerpay")
    world.pay("40")
    assert "Jul 1 to Jul 10, 2026, to a total of 240.0 kWh" in world.account.ledger.get(kind="prepaid").description
    assert world.balance == -40


def test_late_readings_from_before_joining_go_to_the_old_debt(world_with, programs):
    world = world_with(start="2026-07-25", readings_to="2026-07-08", wh=200)
    programs.do("powerpay")
    world.pay("40")
    with steps.readings_from_the_future(world):
        use(world.account, "2026-07-08", "2026-08-01", 1000)
    world.skip_to("2026-07-27")
    assert -world.balance == pytest.approx(40 - 2 * Decimal("4.32"), abs=Decimal("0.02"))


def test_an_increase_that_corrects_a_statement_does_not_empty_the_balance(world_with, programs):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("150")
    balance = world.skip_to("2026-08-01").balance
    use(world.account, "2026-07-01", "2026-07-15", 3000)
    increase = world.account.bills.first().total - Decimal("132.90")
    assert (world.balance, steps.statement(world).prepaid_debt) == (balance, increase)


def test_a_day_that_is_cut_off_costs_only_its_fixed_part(world_with, programs):
    world = world_with(start="2026-07-01", readings_to="2026-07-14")
    programs.do("powerpay")
    world.pay("40")
    before = steps.through(world, "2026-07-11", "2026-07-13", "2026-07-14").balance
    assert world.cut_off_dates == ["2026-07-13"]
    assert world.skip_to("2026-07-24").balance - before == pytest.approx(Decimal("6.3"), abs=Decimal("0.1"))


def test_no_cut_off_while_the_first_40_dollars_is_on_its_way(world, programs):
    steps.through(world, *steps.NOTICE_DAYS, "2026-08-31")
    programs.do("powerpay")
    steps.start_bank_debit(world, "40")
    assert world.to("2026-09-03").cut_off_dates == []


def test_a_first_payment_that_reaches_us_after_the_week_still_starts_it(world, programs):
    programs.do("powerpay")
    world.skip_to("2026-08-10")
    assert not programs["powerpay"]["is_on"]
    steps.post_check(world, "40", "2026-08-03")
    assert steps.statement(world).is_prepaid


def test_a_disputed_amount_brings_no_notice(world_with, programs):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("140")
    steps.dispute_july(world.skip_to("2026-08-01"), "100")
    world.to("2026-08-06")
    assert (world.balance > 0, steps.cut_off_notices(world)) == (True, [])


def test_a_top_up_that_is_returned_after_leaving_brings_no_late_fee(world_with, programs):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("40")
    top_up = world.pay("300")
    steps.through(world, "2026-08-01", "2026-08-25")
    programs.do("powerpay", "leave")
    steps.take_back(world, top_up)
    steps.assert_unharmed(world.skip_to("2026-08-27"))


def test_rebilling_the_final_bill_keeps_the_whole_months_fixed_charges(world_with, programs, owner, staff):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("100")
    move_out(world.account, day("2026-07-06"), owner, world.today)
    final = world.skip_to("2026-07-06").account.bills.get()
    ServiceAccount.objects.update(tax_exempt=True)
    [corrected] = rebill(final, final, staff, "You are exempt.", world.today)
    assert make.amounts(corrected)["base"] == "17.00"


def test_the_days_follow_a_move_that_the_tariff_requires(account, world_with, programs):
    """The summer passes 2,500 kWh in August, so that month is on the standard rate and costs $201.23."""
    account.move_in_date = day("2026-06-01")
    account.save()
    account.enrollments.create(rate_code="020", start_date=account.move_in_date, cause="opening")
    world = world_with(start="2026-06-30", wh=1600)
    world.skip_to("2026-07-01").pay()
    world.skip_to("2026-08-01").pay()
    programs.do("powerpay")
    world.pay("230")
    assert world.skip_to("2026-08-31").balance < 0
    assert world.skip_to("2026-09-01").balance == Decimal("201.23") - 230


def test_no_more_than_1500_dollars_comes_along(world, programs, staff):
    """July's bill takes the debt to 1,622.90 between asking and paying."""
    adjust(world.account, Decimal(1490), "Old debt", staff, "Carried over", world.today)
    programs.do("powerpay")
    world.skip_to("2026-08-01").pay("40")
    assert steps.latest_notice(world, "powerpay").subject == "PowerPay starts once you pay $122.90 more"
    world.pay("122.90")
    assert (steps.statement(world).credit, steps.statement(world).prepaid_debt) == (40, 1500)


def test_it_ends_when_the_tariff_moves_a_business_to_general_service(owner, api, staff, clock):
    business = make.business(owner)
    world = World(business, staff, clock, start="2026-07-01", wh=30_000)
    programs = Programs(api, business)
    programs.do("powerpay")
    world.pay("9000")
    assert steps.through(world, "2026-08-01", "2026-09-01").account.bills.first().rate_code == "252"
    assert not programs["powerpay"]["is_on"]
    world.check()


def _too_much_on_the_first_three_days(at):
    return 9000 if (at.month, at.day) < (7, 4) else 500


@pytest.mark.parametrize("corrected_on", ["2026-07-09", "2026-08-03"])
def test_a_cut_off_that_wrong_readings_caused_comes_off_the_record(world_with, programs, corrected_on):
    world = world_with(start="2026-07-01", wh=_too_much_on_the_first_three_days)
    programs.do("powerpay")
    world.pay("60")
    assert world.to("2026-07-09").is_cut_off

    make.use(world.skip_to(corrected_on).account, "2026-07-01", "2026-07-04", 500)
    world.skip_to(world.today + DAY)
    assert pay_history(world.account, world.today).disconnections == 0
    assert "We are sorry" in steps.latest_notice(world, "cut_off_mistake").body


def test_a_check_from_before_joining_all_goes_to_the_debt_that_it_had_paid(world, programs):
    steps.through(world, *steps.NOTICE_DAYS, "2026-08-24")
    programs.api.force_login(world.account.owner)
    programs.do("powerpay")
    world.pay("40")
    before = steps.statement(world)

    steps.post_check(world, "132.90", "2026-08-20")
    after = steps.statement(world)
    assert before.prepaid_debt - after.prepaid_debt == Decimal("132.90")
    assert after.credit - before.credit == Decimal("1.99")  # The late fee is given back.


def test_a_first_debit_on_its_way_breaks_no_agreement_and_brings_no_notice(world, programs, owner):
    accept(world.skip_to("2026-08-01").account, 12, None, owner, world.today)
    world.pay("33.23")
    steps.through(world, "2026-09-01", "2026-09-20")
    programs.do("powerpay")
    debit = steps.start_bank_debit(world, "40")
    world.skip_to("2026-09-23")
    assert world.account.agreements.get().status == "active"

    outcomes.succeeded(debit, world.today)
    assert steps.statement(world).is_prepaid
    steps.assert_unharmed(world.skip_to("2026-09-24"))


def test_a_first_debit_that_fails_only_puts_the_notice_off(world, programs):
    steps.through(world, "2026-08-01", "2026-08-20")
    programs.do("powerpay")
    debit = steps.start_bank_debit(world, "40")
    assert steps.cut_off_notices(world.skip_to("2026-08-23")) == []
    outcomes.failed(debit, "The bank refused it.", world.today)
    assert steps.cut_off_notices(world.skip_to("2026-08-24")) == [("2026-08-24", "132.90")]


def run_out_on_a_saturday(world_with, programs):
    """Ten days cost about $43, so the first $40 is gone on the 11th. A cut-off could follow on Monday."""
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("40")
    assert outlook(world.skip_to("2026-07-11").account, world.today)
    return world


def test_days_after_a_notice_do_not_keep_it_alive_once_a_credit_covers_what_it_named(world_with, programs, staff):
    world = run_out_on_a_saturday(world_with, programs)
    named = world.balance
    adjust(world.skip_to("2026-07-12").account, -named - 1, "A credit", staff, "Goodwill", world.today)
    assert world.balance > 0
    assert not world.skip_to("2026-07-13").is_cut_off


def test_a_cut_off_is_in_error_if_the_true_amount_of_its_notice_was_paid(world_with, programs):
    world = world_with(start="2026-07-01")
    programs.do("powerpay")
    world.pay("40")
    with steps.readings_from_the_future(world):
        use(world.account, "2026-07-10", "2026-07-11", 5000)
    world.skip_to("2026-07-11").pay("5")
    assert world.skip_to("2026-07-13").is_cut_off

    # Ten true days cost less than the $45 that was paid, though twelve cost more.
    use(world.account, "2026-07-10", "2026-07-11", 1000)
    world.skip_to("2026-07-14")
    assert pay_history(world.account, world.today).disconnections == 0


def test_a_string_of_first_debits_that_bounce_does_not_hold_the_notice_back(world, programs):
    steps.through(world, "2026-08-01", "2026-08-20")
    programs.do("powerpay")
    debit = steps.start_bank_debit(world, "40")
    outcomes.failed(debit, "No funds.", world.skip_to("2026-08-24").today, bounced=True)
    steps.start_bank_debit(world, "40")
    assert steps.cut_off_notices(world.skip_to("2026-08-25")) == [("2026-08-25", "92.90")]


def test_nobody_is_cut_off_for_days_that_have_been_corrected_since_the_notice(world_with, programs):
    world = run_out_on_a_saturday(world_with, programs)
    with steps.readings_from_the_future(world):
        use(world.account, "2026-07-10", "2026-07-11", 1)
    assert steps.through(world, "2026-07-12", "2026-07-13").cut_off_dates == []
