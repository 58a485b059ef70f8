from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.customers.models import Meter
from accounts.periods import Period, add_months
from accounts.usage.readings import Readings
from billing.daily.running import do_chores
from billing.deposits.models import DepositInterestRate
from billing.deposits.requiring import choose_how_to_pay, require_deposit
from billing.enrollment.switching import set_opening_rate
from billing.ledger.adjustments import adjust
from billing.ledger.balances import balance_of
from billing.payments import sandbox
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.service.moving_out import move_out
from billing.tariffs.shipped import shipped_book
from tests import make
from tests.make import day, text_of, use
from tests.programs.conftest import Programs
from tests.world import World


@pytest.fixture
def prepaid(account, staff, clock, programs):
    """On PowerPay from the day of moving in, with $40. A day of 24 kWh costs about $4.31."""
    world = World(account, staff, clock, start="2026-07-01")
    programs.do("powerpay")
    world.pay("40")
    yield world
    world.check()


def test_the_days_add_up_to_the_standard_bill(owner, staff, clock, api):
    @given(
        code=st.sampled_from(["015", "020", "028", "029", "038"]),
        start=st.dates(day("2026-01-01"), day("2026-11-10")).filter(lambda start: start.day <= 28),
        levels=st.lists(st.integers(0, 3300), min_size=1, max_size=7),
    )
    @settings(max_examples=14)
    def check(code, start, levels):
        with transaction.atomic():
            period, homes = Period(start, add_months(start, 1)), 1 + (code == "038")
            account = make.account(
                owner, move_in="2005-01-01", read_day=start.day, billing_start_date=start, living_quarters=homes
            )
            clock(make.TODAY)
            set_opening_rate(account, code, None, "Test", make.TODAY)
            used = make.series(
                period, lambda at: levels[(at.day + at.hour) % len(levels)] // (5 if code == "020" else 1)
            )
            make.store(account, used)
            clock(start)
            adjust(account, Decimal(-5000), "Credit", staff, "Test", start)
            assert Programs(api, account).do("powerpay") is None
            do_chores(start + timedelta(days=9))
            do_chores(period.end)
            [statement] = make.bill(account, str(period.end))
            days = [entry.amount for entry in account.ledger.filter(kind="prepaid", bill=None)]
            standard = rate_period(
                shipped_book(), code, Readings(used), period, Facts(living_quarters=homes, jurisdiction="tulsa")
            )
            true_up = statement.total + statement.extras[0][1]
            assert len(days) == period.days
            assert sum(days) + true_up == standard.total == balance_of(account) + 5000
            # Only the fixed charges need it: at most two days' of them, with tax.
            assert abs(true_up) <= Decimal("1.35") * homes
            assert true_up == 0 or period.days != 30
            transaction.set_rollback(True)

    check()


def test_it_starts_only_with_forty_dollars(world, programs):
    programs.do("powerpay")
    world.pay("39.99")
    assert (programs["powerpay"]["facts"]["needed"], world.account.powerpay_plans.get().status) == ("0.01", "pending")
    world.pay("0.50")
    # Of the 49 cents beyond the $40, ten go to July's use so far.
    assert programs["powerpay"]["facts"]["balance"] == "40.39"


def test_a_day_costs_its_energy_and_a_thirtieth_of_the_fixed_charges(prepaid, page):
    # 0.57 + 2.13 energy, TCR 0.08, RA 0.01, riders 1.24, franchise 0.12, sales tax 0.17
    assert prepaid.to("2026-07-02").entries("prepaid") == ["4.32"]
    home = text_of(page.get(prepaid.account.url("home")))
    assert "PowerPay balance $35.68 About 8 days left. You use about $4.32 a day. Top up" in home


def test_warning_zero_cut_off_and_reconnection(prepaid):
    prepaid.to("2026-07-11")  # Saturday: the tenth day's charge takes it below zero.
    assert prepaid.told()[-2:] == [("07-05", "powerpay_low"), ("07-11", "cut_off_notice")]
    assert prepaid.to("2026-07-14").cut_off_dates == ["2026-07-13"]
    prepaid.pay("5")
    assert prepaid.to("2026-07-14").account.service_orders.count() == 1
    prepaid.pay("40")
    prepaid.work_orders(method="pole")
    assert (prepaid.is_cut_off, prepaid.entries("fee"), prepaid.told(channel="letter")) == (False, [], [])


def test_the_customer_sets_the_threshold(prepaid, programs):
    assert programs.do("powerpay", "change", threshold="24.99") == "invalid"
    programs.do("powerpay", "change", threshold="35")
    assert prepaid.to("2026-07-08").told(kind="powerpay_low") == [("07-03", "powerpay_low")]


def test_no_cut_off_in_a_hold_and_never_a_late_fee_or_deposit(prepaid, staff, page):
    prepaid.forecast = (80, 105)
    prepaid.to("2026-08-30")
    assert (prepaid.cut_off_dates, prepaid.entries("late_fee"), prepaid.told(kind="reminder")) == ([], [], [])
    statement = prepaid.account.bills.get()
    assert not statement.on_paper
    assert "This is not a bill" in text_of(page.get(prepaid.account.url("bill_pdf", statement.pk)))
    with make.refused("conflicts_with_powerpay"):
        require_deposit(prepaid.account, staff, "Test", prepaid.today)


def test_the_deposit_is_applied_and_arrears_are_repaid_at_twenty_percent(world, programs, staff, owner):
    DepositInterestRate.objects.create(year=2026, short_percent=0, long_percent=0, source="Test")
    require_deposit(world.account, staff, "New.", world.today, estimated_annual_bill=Decimal(300))
    choose_how_to_pay(world.account, "cash", owner, world.today)
    world.pay()
    world.to("2026-08-01")
    programs.do("powerpay")
    world.pay("40")
    facts = programs["powerpay"]["facts"]
    assert (facts["balance"], facts["arrears"]) == ("40.00", "82.90")  # 132.90 less the $50 deposit
    top_up = world.pay("100", sandbox.RETURNS, "bank")
    assert (world.balance, programs["powerpay"]["facts"]["arrears"]) == (-120, "62.90")
    world.to("2026-08-04")
    top_up.refresh_from_db()
    assert (top_up.status, programs["powerpay"]["facts"]["arrears"], world.entries("fee")) == (
        "returned",
        "82.90",
        ["22.00"],
    )
    world.pay("1000")
    assert programs["powerpay"]["facts"]["arrears"] == "0.00"


def test_joining_in_mid_period_sets_its_days_so_far_aside(world, programs):
    programs.do("powerpay")
    world.pay("40")  # on 31 July
    world.to("2026-08-01")
    facts = programs["powerpay"]["facts"]
    assert Decimal(facts["arrears"]) + 40 - Decimal(facts["balance"]) == Decimal("132.90")
    assert Decimal(facts["balance"]) > 35


def test_missing_readings_are_estimated_put_right_and_cut_nobody_off(account, staff, clock, programs):
    world = World(account, staff, clock, start="2026-07-01", readings_to="2026-07-04")
    programs.do("powerpay")
    world.pay("40")
    world.to("2026-07-15")
    assert "(estimated)" in account.ledger.first().description
    assert (world.balance > 0, world.cut_off_dates) == (True, [])
    use(account, "2026-07-04", "2026-07-15", 100)
    assert world.to("2026-07-16").balance < 0
    assert account.cut_offs.get().closed_date == world.today
    world.check()


def test_leaving_shows_the_settlement_and_the_next_bill_allows_for_the_days(prepaid, programs):
    prepaid.to("2026-07-06")
    left = -prepaid.balance
    programs.do("powerpay", "leave")
    assert programs.answer["terms"][0] == f"${left} stays as a credit."
    bill = prepaid.to("2026-08-01").account.bills.get()
    assert (bill.is_statement, bill.amount_due) == (False, Decimal("92.90"))


def test_the_final_bill_takes_the_whole_months_fixed_charges(prepaid, owner):
    move_out(prepaid.account, day("2026-07-04"), owner, prepaid.today)
    final = prepaid.to("2026-07-05").account.bills.get()
    assert make.amounts(final)["base"] == "17.00"
    assert prepaid.account.refunds.get().amount == 40 - final.total


def test_eligibility(world, programs, staff, owner):
    Meter.objects.update(amp_rating=320)
    assert programs.do("powerpay") == "needs_ami_meter"
    Meter.objects.update(amp_rating=200)
    charge = adjust(world.account, Decimal("1500.01"), "Old debt", staff, "Test", world.today)
    assert (programs.do("powerpay"), "Pay $0.01 first" in programs.answer["error"]["message"]) == (
        "owes_too_much",
        True,
    )
    adjust(world.account, -charge.amount, "Undone", staff, "Test", world.today)
    world.crew_works = False
    world.to("2026-08-23")
    for _ in range(2):
        assert programs.do("powerpay") is None
        world.skip_to(world.today + timedelta(days=8))
    assert programs.do("powerpay") == "started_twice"


def test_with_no_way_to_warn_staff_cannot_enrol_a_customer(admin):
    assert "needs an email address or mobile" in text_of(admin.get(f"/admin/programs/consent/for/{make.account().pk}/"))


def test_estimates_from_an_earlier_period_cut_nobody_off(account, staff, clock, programs):
    world = World(account, staff, clock, start="2026-07-01", readings_to="2026-07-20")
    programs.do("powerpay")
    world.pay("110")
    assert world.to("2026-08-10").cut_off_dates == []
    assert world.balance > 0


@pytest.fixture
def in_debt(account, staff, clock, programs):
    """Has asked to join on 1 August, owing July's $132.90."""
    world = World(account, staff, clock).to("2026-08-01")
    programs.do("powerpay")
    yield world
    world.check()


def figures(programs):
    return [programs["powerpay"]["facts"][name] for name in ("balance", "arrears")]


def test_a_corrected_bill_from_before_changes_the_old_debt(in_debt, account, programs):
    in_debt.pay("40")
    for wh in (2000, 500):
        use(account, "2026-07-01", "2026-08-01", wh)
        assert figures(programs) == ["40.00", str(account.bills.first().total)]


def test_a_first_payment_is_shared_beyond_its_40_dollars(in_debt, programs):
    in_debt.pay("150")
    assert figures(programs) == ["128.00", "110.90"]


def test_debt_comes_onto_powerpay_once_a_year(in_debt, programs):
    in_debt.pay("40")
    programs.do("powerpay", "leave")
    in_debt.to("2026-09-25")
    assert programs.do("powerpay") == "arrears_again"


def test_a_request_that_is_withdrawn_leaves_paper_bills_alone(in_debt, programs):
    programs.do("powerpay", "leave")
    assert in_debt.to("2026-09-01").account.bills.first().on_paper


def test_days_after_a_move_out_in_the_past_are_given_back(prepaid, account, staff):
    prepaid.pay("260")
    move_out(account, day("2026-08-01"), staff, prepaid.to("2026-08-08").today)
    assert prepaid.to("2026-08-09").account.refunds.get().amount == Decimal("300") - Decimal("132.90")
