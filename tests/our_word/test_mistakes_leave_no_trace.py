from decimal import Decimal

import pytest
from django.core.management import call_command

from billing.agreements.agreeing import accept, down_payment_owed, offer
from billing.bills.corrections import rebill
from billing.collections.history import pay_history
from billing.deposits.interest import held
from billing.deposits.requiring import accept_alternative
from billing.disputes.disputing import close_dispute
from billing.fees.charging import Tampering, charge_tampering
from billing.ledger.adjustments import adjust, cancel_entry
from billing.ledger.balances import balance_of
from billing.payments import outcomes
from programs.gect.models import GreenPool
from tests import make
from tests.make import day, operate, use
from tests.our_word import steps
from tests.pricing_cast import add_generator, exchange


def test_a_correction_does_not_hand_a_paid_bills_money_to_a_deposit(world):
    deposit = steps.charge_cash_deposit(world, "260")
    world.skip_to("2026-08-01").pay("132.90")
    steps.lower_july_by_four_cents(world)
    steps.assert_unharmed(steps.through(world, "2026-08-23", "2026-09-10"))
    assert held(deposit) == Decimal("0.04")


def test_nor_to_a_deposit_in_installments(world):
    steps.ask_for_deposit(world, "270")
    world.skip_to("2026-08-01").pay("132.90")
    steps.lower_july_by_four_cents(world)
    steps.through(world, "2026-08-23", "2026-09-01").pay("132.90")
    steps.assert_unharmed(world.skip_to("2026-09-23"))


def test_money_that_a_correction_frees_pays_a_newer_bill_before_a_deposit(world):
    deposit = steps.charge_cash_deposit(world, "260")
    world.skip_to("2026-08-01").pay("132.90")
    steps.lower_july_by_four_cents(world.skip_to("2026-09-01"))
    assert held(deposit) == 0


def test_a_check_that_was_replaced_in_time_can_bounce_harmlessly(world):
    check = steps.post_check(world.skip_to("2026-08-01"), "132.90", "2026-08-01")
    world.skip_to("2026-08-21").pay("132.90")
    steps.take_back(world.skip_to("2026-09-01"), check)
    steps.assert_unharmed(world.skip_to("2026-09-18"))


def test_a_credit_that_we_take_back_falls_due_with_the_next_bill(world, staff):
    credit = adjust(world.skip_to("2026-08-01").account, Decimal(-50), "Goodwill", staff, "A slip", world.today)
    world.pay()
    cancel_entry(credit, staff, "It was for another account", world.skip_to("2026-08-25").today)
    steps.assert_unharmed(steps.through(world, "2026-08-26", "2026-09-01"))
    assert steps.statement(world).parts == ((Decimal("182.90"), day("2026-09-22")),)


def test_correcting_a_bill_that_was_a_credit_brings_no_late_fee(world):
    add_generator(world.account, "non_firm")
    with steps.readings_from_the_future(world):
        exchange(world.account, "2026-07-01", "2026-08-01", taken=100, sent=12_000)
    steps.through(world, "2026-08-01", "2026-09-01", "2026-09-25")
    exchange(world.account, "2026-07-01", "2026-07-02", taken=100, sent=12_100)
    assert (world.account.bills.filter(revision=1).count(), world.balance < 0) == (1, True)
    steps.assert_unharmed(world.skip_to("2026-09-26"))


def test_correcting_a_paid_bill_does_not_excuse_a_late_one(world):
    world.skip_to("2026-08-01").pay()
    steps.through(world, "2026-09-01", "2026-09-23", "2026-10-01", "2026-10-05")
    steps.lower_july_by_four_cents(world)
    world.work_orders()
    assert (world.is_cut_off, steps.late_fees(world)) == (True, Decimal("1.99"))


def test_a_correction_does_not_make_a_down_payment(world, owner):
    agreement = accept(steps.through(world, *steps.CUT_OFF_DAYS).account, 12, None, owner, world.today)
    steps.lower_july_by_four_cents(world)
    world.work_orders()
    assert (down_payment_owed(agreement), world.is_cut_off) == (Decimal("66.94"), True)  # A quarter of 267.75.


def test_an_agreement_falls_to_what_it_would_have_been_on_the_true_bill(world, owner, staff):
    """July proves to be 127.77 and its fee 1.92, so the debt is 129.69. A quarter of that is 32.42."""
    agreement = accept(steps.through(world, *steps.NOTICE_DAYS).account, 12, None, owner, world.today)
    world.account.tax_exempt = True
    world.account.save()
    july = world.account.bills.get()
    rebill(july, july, staff, "You are exempt.", world.today)
    agreement.refresh_from_db()
    assert (down_payment_owed(agreement), agreement.unbilled) == (Decimal("32.42"), Decimal("97.27"))


def test_only_the_increase_on_a_corrected_bill_falls_due_later(world):
    world.skip_to("2026-08-01").skip_to("2026-08-10")
    use(world.account, "2026-07-01", "2026-07-02", 5000)
    increase = world.account.bills.first().total - Decimal("132.90")
    assert steps.statement(world).parts == ((Decimal("132.90"), day("2026-08-22")), (increase, day("2026-08-31")))
    world.pay("132.90")
    assert steps.late_fees(steps.through(world, "2026-08-23", "2026-09-01")) == 0


def test_a_corrected_bill_restores_the_agreement_that_the_wrong_one_broke(world_with, owner):
    """August is billed at five times its use. They pay what the true bill and its installment come to."""
    world = world_with(wh=lambda at: 5000 if at.month == 8 else 1000)
    agreement = accept(steps.through(world, *steps.NOTICE_DAYS).account, 12, None, owner, world.today)
    world.pay()
    world.skip_to("2026-09-01").pay("141.34")
    world.skip_to("2026-09-23")
    assert world.account.agreements.get().status == "broken"
    use(world.account, "2026-08-01", "2026-09-01", 1000)
    agreement.refresh_from_db()
    assert (agreement.status, world.balance, steps.late_fees(world)) == ("active", 0, Decimal("1.99"))
    assert world.skip_to("2026-10-06").cut_off_dates == []


def test_a_dispute_that_is_upheld_in_full_takes_away_a_late_fee_that_was_paid(world, staff):
    steps.through(world, *steps.NOTICE_DAYS).pay()
    dispute = steps.dispute_july(world, "132.90")
    close_dispute(dispute, "upheld", "It was not theirs.", staff, world.today, credit=Decimal("132.90"))
    steps.assert_unharmed(world)
    assert world.balance == Decimal("-134.89")


def test_opening_a_dispute_after_a_cut_off_does_not_make_it_our_mistake(world):
    steps.dispute_july(steps.through(world, *steps.CUT_OFF_DAYS), "132.90")
    assert pay_history(world.account, world.today).disconnections == 1


def test_a_cut_off_after_they_had_paid_is_free_and_not_held_against_them(world):
    steps.post_check(steps.through(world, *steps.CUT_OFF_DAYS), "134.89", "2026-08-31", channel="pay_station")
    world.work_orders("pole")
    world.skip_to("2026-09-12")
    assert (world.is_cut_off, world.entries("fee"), world.account.deposits.count()) == (False, [], 0)
    assert pay_history(world.account, world.today).disconnections == 0


def test_a_check_that_is_matched_after_the_reconnection_takes_away_its_fee_and_the_deposit(world):
    steps.through(world, *steps.CUT_OFF_DAYS).pay("132.90")
    world.work_orders("pole")
    world.skip_to("2026-09-10")
    assert (world.entries("fee"), world.account.deposits.filter(closed_date=None).count()) == (["66.00"], 1)

    steps.post_check(world, "132.90", "2026-08-20")
    steps.assert_unharmed(world)
    assert (world.balance, world.account.deposits.filter(closed_date=None).count()) == (0, 0)


def test_a_down_payment_that_is_posted_after_the_cut_off_still_starts_its_agreement(world):
    steps.post_check(steps.through(world, *steps.CUT_OFF_DAYS), "33.72", "2026-08-28")
    world.work_orders("pole")
    assert (world.is_cut_off, world.entries("fee"), world.account.agreements.get().status) == (False, [], "active")


@pytest.mark.parametrize("amount", [None, "60"])
def test_an_overturned_chargeback_counts_from_the_day_it_was_paid(world, amount):
    payment = world.skip_to("2026-08-01").pay(method="bank")
    steps.take_back(world.skip_to("2026-08-24"), payment, amount)
    assert steps.late_fees(world.skip_to("2026-08-25")) > 0
    outcomes.reinstated(payment, world.skip_to("2026-08-28").today)
    steps.assert_unharmed(world)
    assert (world.balance, pay_history(world.account, world.today).returned) == (0, 0)


def test_staff_can_undo_a_return_that_they_marked_by_mistake(world, admin):
    check = steps.post_check(world.skip_to("2026-08-01"), "132.90", "2026-08-01")
    operate(admin, check, "mark-as-returned", reason="Insufficient funds")
    world.skip_to("2026-08-23")
    operate(admin, check, "undo-the-return", reason="It was another customer's check")
    steps.assert_unharmed(world)
    assert world.balance == 0


def test_an_overturned_chargeback_restores_green_energy(world, programs):
    GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)
    programs.do("gect", percent=100)
    world.crew_works = False
    payment = world.skip_to("2026-08-01").pay()
    steps.take_back(world, payment)
    steps.through(world, "2026-08-23", "2026-09-22")
    assert world.account.green_subscriptions.get().ending == "delinquent"
    outcomes.reinstated(payment, world.today)
    assert world.account.green_subscriptions.get().end_date is None


def test_a_deferred_deposit_is_deferred_again_if_nothing_had_been_past_due(world, staff):
    steps.ask_for_deposit(world, "260")
    accept_alternative(world.account, "deferred", staff, "Fine", world.today)
    steps.through(world, "2026-08-01", "2026-09-01")
    assert world.entries("deposit") == ["260.00"]
    steps.post_check(world, "132.90", "2026-08-20")
    assert (world.account.deposits.get().option, world.balance) == ("deferred", Decimal("132.90"))


def test_a_late_check_that_clears_the_marks_restores_the_right_to_an_agreement(world, owner):
    accept(steps.through(world, *steps.NOTICE_DAYS).account, 12, None, owner, world.today)
    assert world.skip_to("2026-09-02").account.agreements.get().status == "broken"
    steps.post_check(world, "33.72", "2026-08-25")
    with make.refused("has_agreement"):
        offer(world.account, 6, world.today)


@pytest.mark.parametrize(
    ("today", "has_tampered", "share_billed"),
    [
        ("2027-01-01", False, 1),
        ("2027-01-11", False, Decimal(21) / 31),
        ("2027-02-01", False, 0),
        ("2027-02-01", True, 1),
    ],
)
def test_a_home_is_back_billed_for_six_months_at_most(account, staff, clock, today, has_tampered, share_billed):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    clock(day(today))
    if has_tampered:
        charge_tampering(account, Tampering(at_cost={"Repairs": Decimal(5)}), staff, "A jumper", day(today))
    before = balance_of(account)
    use(account, "2026-07-01", "2026-08-01", 2000)
    increase = account.bills.first().total - Decimal("132.90")
    assert balance_of(account) - before == round(increase * share_billed, 2)

    # Correcting it back again gives nothing that was never charged.
    use(account, "2026-07-01", "2026-08-01", 1000)
    assert balance_of(account) == before


def test_reviewing_every_account_finds_a_mark_that_nothing_supports(world, capsys):
    world.skip_to("2026-08-01").pay()
    world.skip_to("2026-08-23").account.late_payments.create(due_date=day("2026-08-22"), amount=100)
    call_command("review_accounts")
    steps.assert_unharmed(world)
    assert "Reviewed 1 account, and changed 1." in capsys.readouterr().out


def test_a_bill_that_was_too_high_comes_out_of_every_average_that_it_was_in(world_with, programs):
    world = world_with(readings_to="2027-02-01")
    programs.do("amp")
    for month in ("2026-08", "2026-09", "2026-10", "2026-11", "2026-12", "2027-01", "2027-02"):
        world.skip_to(f"{month}-01").pay()
    wrong = world.account.bills.get(start_date="2026-12-01")

    use(world.account, "2026-12-01", "2027-01-01", 500)
    overcharge = wrong.total - world.account.bills.standing().get(start_date="2026-12-01").total
    # December was the sixth bill and January the seventh.
    assert -world.balance == round(overcharge / 6, 2) + round(overcharge / 7, 2)


def test_a_later_return_does_not_hide_a_correction_from_the_late_fee(world):
    payment = world.skip_to("2026-08-01").pay("32.90")
    assert steps.late_fees(world.skip_to("2026-08-23")) == Decimal("1.50")
    steps.take_back(world, payment)

    use(world.account, "2026-07-01", "2026-08-01", 500)
    late = world.account.bills.standing().get().total - Decimal("32.90")
    assert steps.late_fees(world) == round(late * Decimal("0.015"), 2)


def test_a_wrong_credit_does_not_turn_an_unpaid_deposit_into_a_debt_for_service(world):
    deposit = steps.charge_cash_deposit(world, "260")
    credit = adjust(world.account, Decimal(-25), "A credit", world.staff, "Wrong account", world.today)
    cancel_entry(credit, world.staff, "It was another's", world.today)
    assert held(deposit) == 0

    world.skip_to("2026-08-01").pay("132.90")
    steps.assert_unharmed(world.skip_to("2026-08-23"))


def test_a_reinstated_payment_that_paid_its_notice_in_full_starts_no_agreement(world):
    payment = steps.through(world, *steps.NOTICE_DAYS, "2026-08-24").pay("132.90")
    steps.take_back(steps.through(world, "2026-09-01", "2026-09-21"), payment)
    assert steps.through(world, "2026-09-22", "2026-09-23").is_cut_off

    outcomes.reinstated(payment, world.today)
    world.work_orders()
    assert not world.is_cut_off
    assert not world.account.agreements.exists()


def test_an_unpaid_deposit_does_not_swallow_what_comes_off_an_agreement(world):
    steps.charge_cash_deposit(world, "260")
    steps.through(world, *steps.NOTICE_DAYS)
    charge = adjust(world.account, Decimal(100), "Repairs", world.staff, "Damage", world.today)
    agreement = accept(world.account, 12, None, world.account.owner, world.today)
    share_in_installments = agreement.unbilled / agreement.amount

    cancel_entry(charge, world.staff, "It was another's", world.today)
    agreement.refresh_from_db()
    assert agreement.lowered_by == round(100 * share_in_installments, 2)


def test_an_agreement_takes_in_an_amount_whose_dispute_has_been_answered(world):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    close_dispute(dispute, "rejected", "The meter is right.", world.staff, world.today)
    assert accept(world.account, 12, None, world.account.owner, world.today).amount == Decimal("132.90")
