"""Payment agreements that a mistake began, broke, shrank or dated too early."""

from decimal import Decimal

import pytest

from billing.agreements.agreeing import accept, active_agreement, may_agree
from billing.agreements.renegotiating import may_renegotiate, offer_new_terms, renegotiate
from billing.bills.mailing import record_mailing
from billing.collections.extensions import extend
from billing.disputes.disputing import close_dispute
from billing.ledger.adjustments import adjust, cancel_entry
from billing.service.moving_out import move_out
from tests.make import day, text_of, use
from tests.our_word import steps


def agree(world, instalments, **more):
    return accept(world.account, instalments, None, world.account.owner, world.today, **more)


def agree_early(world, instalments):
    """A quarter of July's $132.90 is paid down, which leaves $99.67."""
    agree(world.skip_to("2026-08-01"), instalments)
    world.pay("33.23")


def correct_july(world, wh):
    use(world.account, "2026-07-01", "2026-08-01", wh)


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
    close_dispute(dispute, "rejected", "The meter is right.", world.staff, world.today)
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
    assert "needs no down payment" in steps.latest_notice(world, "agreement").body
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
