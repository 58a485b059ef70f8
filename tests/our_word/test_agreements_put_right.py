"""Payment agreements that a mistake began, broke, shrank or dated too early."""

from decimal import Decimal

import pytest

from billing.agreements.agreeing import accept, active_agreement, may_agree
from billing.agreements.renegotiating import may_renegotiate, offer_new_terms, renegotiate
from billing.bills.mailing import record_mailing
from billing.collections.extensions import extend
from billing.daily.checking import disagreements
from billing.deposits.requiring import open_deposit
from billing.disputes.disputing import close_dispute
from billing.ledger.adjustments import adjust, cancel_entry
from billing.ledger.balances import all_deferred
from billing.payments import outcomes
from billing.service.moving_out import move_out
from tests.make import day, text_of, use
from tests.our_word import steps
from tests.our_word.steps import (
    correct_july,
)


def agree(world, instalments, **more):
    return accept(world.account, instalments, None, world.account.owner, world.today, **more)


def agree_early(world, instalments):
    """A quarter of July's $132.90 is paid down, which leaves $99.67."""
    agree(world.skip_to("2026-08-01"), instalments)
    world.pay("33.23")


def pay_the_notices_down_payment(world):
    """July's $132.90 is past due, and August's is not yet."""
    steps.through(world, *steps.NOTICE_DAYS, "2026-09-01").pay("40")
    return world.account.agreements.get()


def break_the_agreement(world):
    steps.through(world, "2026-10-01", "2026-10-23")
    assert world.account.agreements.get().status == "broken"


@pytest.mark.parametrize("is_found_first", [True, False])
def test_an_agreement_that_a_late_check_began_is_not_held_against_the_customer(world, is_found_first):
    pay_the_notices_down_payment(world)
    if is_found_first:
        steps.post_check(world, "92.90", "2026-08-31")
    break_the_agreement(world)
    if not is_found_first:
        assert not may_agree(world.account, world.today)
        steps.post_check(world, "92.90", "2026-08-31")
    assert may_agree(world.account, world.today)


def test_an_agreement_that_a_wrong_bill_began_is_not_held_against_the_customer(world):
    pay_the_notices_down_payment(world)
    use(world.account, "2026-07-01", "2026-08-01", 100)
    assert world.account.bills.standing().earliest("start_date").total < 40
    break_the_agreement(world)
    assert may_agree(world.account, world.today)


def test_an_agreement_that_was_needed_all_the_same_still_counts_when_it_breaks(world):
    pay_the_notices_down_payment(world)
    steps.post_check(world, "50", "2026-08-31")
    break_the_agreement(world)
    assert not may_agree(world.account, world.today)


def test_a_restored_agreement_catches_up_with_the_next_bill(world, owner):
    agreement = accept(world.skip_to("2026-08-01").account, 4, None, owner, world.today)
    steps.through(world, "2026-08-23", "2026-09-01")
    agreement.refresh_from_db()
    assert (agreement.status, agreement.instalments_billed) == ("broken", 0)

    # A quarter of $132.90 is down, and the other $99.67 comes in four parts.
    steps.post_check(world, "33.23", "2026-08-20")
    agreement.refresh_from_db()
    assert (agreement.status, agreement.unbilled) == ("active", Decimal("74.75"))
    statement = steps.statement(world)
    assert (statement.past_due, statement.with_next_bill) == (0, Decimal("24.92"))
    assert "$24.92 of installments" in " ".join(steps.latest_notice(world, "agreement").paragraphs)

    world.pay("132.90")
    steps.assert_unharmed(steps.through(world, "2026-09-23", "2026-10-01"))
    assert world.account.ledger.filter(description__endswith="installment 2 of 4").count() == 1


def test_new_terms_take_in_an_amount_whose_dispute_has_been_answered(world, owner):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    agreement = accept(world.account, 2, None, owner, world.today)
    world.pay(agreement.down_payment)
    close_dispute(dispute, "rejected", "The meter is right.", world.staff, world.skip_to("2026-08-02").today)
    assert offer_new_terms(world.account, 12, world.today).amount == Decimal("132.90") - agreement.down_payment


def test_a_notices_down_payment_takes_in_an_amount_whose_dispute_has_been_answered(world):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "50")
    close_dispute(dispute, "rejected", "The meter is right.", world.skip_to("2026-08-23").staff, world.today)
    world.pay("40")
    assert world.account.agreements.get().amount == Decimal("132.90") + steps.late_fees(world)
    assert steps.statement(world).amount_due == 0


def test_an_agreement_made_after_a_wrong_break_needs_no_second_down_payment(world):
    agree_early(world, 4)
    steps.through(world, "2026-09-01", "2026-09-23")
    agree(world, 4, reason="They called")
    steps.post_check(world.skip_to("2026-09-24"), "157.82", "2026-09-20")

    # Three of the first agreement's four installments were left.
    assert (world.balance, active_agreement(world.account).unbilled) == (0, Decimal("74.75"))
    assert "needs no down payment of" in steps.latest_notice(world, "agreement").body
    steps.assert_unharmed(steps.through(world, "2026-09-27", "2026-09-28"))


def test_the_rest_of_a_wrongly_broken_agreement_is_due_with_the_final_bill(world, owner):
    agree_early(world, 4)
    steps.through(world, "2026-09-01", "2026-09-23")
    move_out(world.account, day("2026-09-28"), owner, world.today)
    steps.post_check(steps.through(world, "2026-09-28", "2026-09-29"), "157.82", "2026-09-20")

    final_bill = world.account.bills.latest("pk")
    statement = steps.statement(world)
    assert statement.past_due == 0
    assert statement.parts == ((final_bill.total + Decimal("74.75"), day("2026-10-19")),)


@pytest.mark.parametrize("wrong_wh", [10, 500])
def test_a_wrong_correction_that_is_put_right_leaves_the_installments_as_they_were(world, wrong_wh):
    agree_early(world, 12)
    correct_july(world, wrong_wh)
    correct_july(world.skip_to("2026-08-03"), 1000)
    agreement = active_agreement(world.account)
    assert (agreement.unbilled, agreement.instalment_count, world.balance) == (Decimal("99.67"), 12, 0)
    assert may_renegotiate(world.account, world.today)


def test_a_wrong_credit_that_paid_an_agreement_off_goes_back_into_installments(world, staff):
    agree_early(world, 12)
    credit = adjust(world.account, Decimal(-100), "Aid", staff, "From an agency", world.today)
    assert active_agreement(world.account) is None
    cancel_entry(credit, staff, "It was another's", world.skip_to("2026-08-03").today)
    assert (active_agreement(world.account).unbilled, world.balance) == (Decimal("99.67"), 0)


def test_a_returned_payoff_is_spread_over_the_bills_that_were_left(world):
    agree_early(world, 4)
    steps.through(world, "2026-09-01").pay("157.82")
    steps.take_back(world, world.pay("74.75"))
    assert active_agreement(world.account).instalments == [Decimal("24.92"), Decimal("24.92"), Decimal("24.91")]


def test_debt_that_comes_back_gives_no_second_change_of_terms(world, owner):
    agree_early(world, 4)
    renegotiate(world.account, 6, owner, world.today)
    steps.take_back(world, world.pay("99.67"))
    assert active_agreement(world.account).unbilled == Decimal("99.67")
    assert not may_renegotiate(world.account, world.today)


def test_an_ordinary_increase_does_not_revive_an_agreement_that_was_paid_off(world):
    agree_early(world, 4)
    world.pay("99.67")
    correct_july(world.skip_to("2026-08-03"), 1500)
    assert active_agreement(world.account) is None


@pytest.mark.parametrize("recorded_on", ["2026-08-24", "2026-09-03"])
def test_a_late_mailing_moves_the_down_payment_with_the_bill(world, staff, recorded_on):
    agree(steps.through(world, *steps.NOTICE_DAYS), 4)
    world.skip_to(recorded_on)
    july = world.account.bills.filter(start_date="2026-07-01")
    record_mailing(july, day("2026-08-20"), staff, world.today)

    assert active_agreement(world.account).down_payment_date == day("2026-09-09")
    steps.assert_unharmed(world.skip_to("2026-09-09"))
    assert steps.statement(world).past_due == 0


def test_an_extension_gives_the_down_payment_one_date_everywhere(world, owner, page):
    agree(world.skip_to("2026-08-01"), 4)
    extend(world.account, 10, owner, world.today)
    for name in ("home", "agreement"):
        shown = text_of(page.get(world.account.url(name)))
        assert "Sep 1, 2026" in shown
        assert "Aug 22" not in shown


def test_accepting_online_keeps_the_time_that_the_notice_gave_for_the_down_payment(world):
    agreement = agree(steps.through(world, *steps.NOTICE_DAYS), 12)
    assert agreement.down_payment_date == day("2026-09-01")
    steps.through(world, "2026-08-27", "2026-09-01").pay("33.72")
    assert active_agreement(world.skip_to("2026-09-02").account) == agreement


def test_a_bill_that_went_into_an_agreement_says_what_to_pay_today(world, page):
    agree(world.skip_to("2026-08-01"), 4)
    shown = text_of(page.get(world.account.bills.get().get_absolute_url()))
    assert "changed since this bill was issued. Pay $33.23 by Aug 22, 2026." in shown


def owed_in_all(world):
    agreement = active_agreement(world.account)
    return world.balance + (agreement.unbilled if agreement else 0)


def break_wrongly_and_then_break_another(world):
    agree_early(world, 4)
    steps.through(world, "2026-09-01", "2026-09-23")
    agree(world, 4, reason="They called")
    world.skip_to("2026-09-27")
    assert [a.status for a in world.account.agreements.all()] == ["broken", "broken"]


def test_a_dropped_down_payment_is_still_billed_on_a_closed_account(world, owner):
    break_wrongly_and_then_break_another(world)
    move_out(world.account, day("2026-09-28"), owner, world.today)
    steps.post_check(steps.through(world, "2026-09-28", "2026-09-29"), "157.82", "2026-09-20")
    assert world.balance == world.account.bills.latest("pk").total + Decimal("74.75")


def test_a_dropped_down_payment_is_still_billed_under_a_third_agreement(world):
    break_wrongly_and_then_break_another(world)
    agree(world, 4, reason="They called again")
    steps.post_check(world, "157.82", "2026-09-20")
    assert owed_in_all(world) == Decimal("74.75")


def test_new_terms_leave_out_a_debit_that_is_on_its_way(world, owner):
    agree_early(world, 4)
    debit = steps.start_bank_debit(world, "40")
    renegotiate(world.account, 6, owner, world.today)
    outcomes.succeeded(debit, world.today)
    assert owed_in_all(world) == Decimal("132.90") - Decimal("33.23") - 40


def test_a_payoff_returned_after_the_next_bill_was_paid_is_spread_again(world):
    agree_early(world, 12)
    payoff = world.pay("99.67")
    world.skip_to("2026-09-01").pay("132.90")
    steps.take_back(world.skip_to("2026-09-25"), payoff)
    world.skip_to("2026-09-26")
    # Had it never been made, only one installment of $8.31 would be behind.
    assert (steps.cut_off_notices(world), active_agreement(world.account) is not None) == ([], True)


def test_a_check_that_lowered_an_agreement_does_not_break_it_by_bouncing(world):
    agree(steps.through(world, *steps.NOTICE_DAYS), 12)
    world.pay("33.72")
    check = steps.post_check(world.skip_to("2026-08-24"), "60", "2026-08-20")
    steps.take_back(world.skip_to("2026-08-27"), check)
    world.skip_to("2026-08-28")
    assert active_agreement(world.account) is not None


def test_a_payoff_can_be_returned_twice(world):
    agree_early(world, 4)
    steps.take_back(world, world.pay("99.67"))
    steps.take_back(world, world.pay("99.67"))
    assert (world.balance, active_agreement(world.account).unbilled) == (0, Decimal("99.67"))


def test_a_payoff_that_is_reinstated_pays_it_off_again(world):
    agree_early(world, 4)
    payoff = world.pay("99.67")
    steps.take_back(world, payoff)
    outcomes.reinstated(payoff, world.today)
    assert (world.balance, active_agreement(world.account), all_deferred(world.account)) == (0, None, 0)


def test_two_wrong_corrections_leave_the_installments_as_they_were(world):
    agree_early(world, 12)
    for wh in (500, 1000, 400, 1000):
        correct_july(world, wh)
    assert (world.balance, active_agreement(world.account).unbilled) == (0, Decimal("99.67"))


def test_an_increase_to_another_bill_does_not_go_into_the_agreement(world):
    agree_early(world, 12)
    world.skip_to("2026-09-01").pay("141.21")
    correct_july(world, 500)
    use(world.account, "2026-08-01", "2026-09-01", 1500)
    assert "owed after all" not in " ".join(steps.latest_notice(world, "agreement").paragraphs)


def test_a_down_payment_has_one_date_after_an_answered_dispute(world):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    close_dispute(dispute, "rejected", "Right.", world.skip_to("2026-08-23").staff, world.today)
    agreement = agree(world, 12)
    assert ([p.due_date for p in steps.statement(world).parts], may_renegotiate(world.account, world.today)) == (
        [agreement.down_payment_date],
        False,
    )


def test_an_agreement_can_be_restored_twice(world):
    agree(world.skip_to("2026-08-01"), 4)
    steps.through(world, "2026-08-23", "2026-09-01")
    steps.post_check(world, "33.23", "2026-08-20")
    steps.through(world, "2026-09-23", "2026-10-01")
    steps.post_check(world, "132.90", "2026-09-20")
    steps.assert_unharmed(world)
    assert active_agreement(world.account).unbilled == all_deferred(world.account) == Decimal("49.83")


def test_a_returned_payoff_reconnects_nobody(world):
    agree_early(world, 12)
    payoff = world.pay("99.67")
    assert steps.through(world, "2026-09-01", "2026-09-23", "2026-10-01", "2026-10-05", "2026-10-06").is_cut_off
    steps.take_back(world, payoff)
    world.work_orders()
    assert world.is_cut_off


def test_a_down_payment_that_is_not_yet_due_stays_in_the_terms_when_debt_comes_back(world):
    agree(world.skip_to("2026-08-01"), 12)
    correct_july(world, 800)
    correct_july(world.skip_to("2026-08-03"), 1000)
    agreement = active_agreement(world.account)
    assert steps.statement(world).parts == ((agreement.down_payment, day("2026-08-22")),)
    assert f"${agreement.down_payment}, and it is due by Aug 22" in agreement.terms
    assert owed_in_all(world) == Decimal("132.90")


def test_check_books_finds_an_agreement_that_would_bill_more_than_it_took_over(world):
    agree_early(world, 4)
    world.account.agreements.update(amount=Decimal("142.90"))
    assert "has 109.67 still to bill, but the ledger has set aside 99.67" in " ".join(disagreements())
    world.account.agreements.update(amount=Decimal("132.90"))


def test_a_returned_payoff_does_not_put_off_the_current_bill(world):
    agree_early(world, 12)
    world.skip_to("2026-09-01")
    steps.take_back(world.skip_to("2026-09-10"), world.pay("232.57"))
    assert steps.statement(world).parts == ((Decimal("141.21"), day("2026-09-22")),)


def test_the_first_of_two_payments_that_paid_it_off_can_bring_it_back(world):
    agree_early(world, 12)
    first = world.pay("80")
    world.skip_to("2026-08-03").pay("19.67")
    steps.take_back(world.skip_to("2026-08-05"), first)
    assert (world.balance, active_agreement(world.account) is not None) == (0, True)


def test_one_correction_can_undo_two(world):
    agree_early(world, 12)
    correct_july(world, 500)
    correct_july(world.skip_to("2026-08-02"), 450)
    correct_july(world.skip_to("2026-08-03"), 1000)
    world.skip_to("2026-08-25")
    assert world.account.agreements.latest("pk").status == "active"
    assert world.balance == 0


def test_debt_goes_back_into_installments_while_a_debit_is_on_its_way(world):
    agree_early(world, 12)
    correct_july(world, 500)
    world.skip_to("2026-09-01")
    debit = steps.start_bank_debit(world, steps.statement(world).amount_due)
    correct_july(world.skip_to("2026-09-02"), 1000)
    outcomes.succeeded(debit, world.skip_to("2026-09-04").today)
    world.skip_to("2026-09-24")
    assert world.account.agreements.latest("pk").status == "active"


def test_a_deposit_that_was_asked_only_because_an_agreement_broke_goes_when_it_is_restored(world):
    agree_early(world, 4)
    for today in ("2026-09-01", "2026-09-14"):
        steps.take_back(world.skip_to(today), world.pay("20", method="bank"))
    steps.through(world, "2026-09-22", "2026-09-23")
    assert open_deposit(world.account)

    steps.post_check(world, "157.82", "2026-09-20")
    assert active_agreement(world.account)
    assert open_deposit(world.account) is None
