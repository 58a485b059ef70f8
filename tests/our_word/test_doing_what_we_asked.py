from decimal import Decimal

import pytest

from billing.cutoffs.outlook import outlook
from billing.deposits.requiring import accept_alternative
from billing.disputes.disputing import close_dispute
from billing.ledger.adjustments import adjust
from billing.payments import outcomes
from tests import make
from tests.make import day
from tests.our_word import steps


def test_a_cut_off_never_rests_on_a_bounce_that_its_notice_did_not_name(world):
    check = steps.post_check(world.skip_to("2026-08-01"), "100", "2026-08-01")
    steps.take_back(steps.through(world, "2026-08-23", "2026-08-31"), check)
    world.pay("32.90")
    assert world.to("2026-09-08").cut_off_dates == []
    assert steps.cut_off_notices(world) == [("2026-08-23", "32.90"), ("2026-09-01", "100.00")]


def test_nor_on_a_dispute_that_has_ended_since(world, staff):
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    close_dispute(dispute, "rejected", "It is right.", staff, world.skip_to("2026-08-06").today)
    steps.through(world, "2026-08-23", "2026-08-29").pay("32.90")
    assert steps.cut_off_notices(world)[0] == ("2026-08-23", "32.90")
    assert world.to("2026-09-04").cut_off_dates == []


def test_an_answered_dispute_gives_its_21_days_though_the_bill_had_been_corrected(world, staff):
    world.turn_on_autopay()
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "100")
    steps.lower_july_by_four_cents(world)
    steps.through(world, "2026-08-22", "2026-08-31")
    close_dispute(dispute, "upheld", "$20 was wrong.", staff, world.today, credit=Decimal(20))
    assert "Pay $80.00 by Sep 21, 2026." in steps.latest_notice(world, "dispute_closed").body
    steps.assert_unharmed(steps.through(world, "2026-09-01", "2026-09-21", "2026-09-22", "2026-09-23"))
    assert world.balance == 0


def test_holding_back_a_disputed_amount_does_not_call_in_a_deferred_deposit(world, staff):
    steps.ask_for_deposit(world, "260")
    accept_alternative(world.account, "deferred", staff, "Fine", world.today)
    steps.dispute_july(world.skip_to("2026-08-01"), "40")
    world.pay("92.90")
    assert world.skip_to("2026-09-01").entries("deposit") == []


def test_paying_the_down_payment_that_a_notice_offers_starts_that_agreement(world):
    steps.through(world, *steps.NOTICE_DAYS)
    assert (
        "Or pay at least $33.72 by Sep 1, 2026. That starts a payment agreement"
        in world.account.cut_offs.get().letter.body
    )
    # August's bill comes first, and does not raise the offer.
    steps.through(world, "2026-08-31", "2026-09-01").pay("33.72")
    agreement = world.account.agreements.get()
    assert (agreement.status, agreement.down_payment, agreement.unbilled) == (
        "active",
        Decimal("33.72"),
        Decimal("234.07"),
    )
    assert (world.to("2026-09-08").cut_off_dates, steps.statement(world).amount_due) == ([], 0)


def test_part_payments_add_up_to_the_down_payment(world):
    steps.through(world, *steps.NOTICE_DAYS).pay("20")
    assert "Pay at least $13.72" in outlook(world.account, world.today).ways[0].text
    assert not world.account.agreements.exists()
    world.pay("13.72")
    assert world.account.agreements.get().down_payment == Decimal("33.72")


def test_paying_all_that_a_notice_asks_starts_no_agreement(world):
    steps.through(world, *steps.NOTICE_DAYS).pay("132.90")
    assert (world.account.agreements.count(), outlook(world.account, world.today)) == (0, None)


def test_the_down_payment_offered_after_a_cut_off_brings_the_power_back(world):
    steps.through(world, *steps.CUT_OFF_DAYS)
    assert "Or pay at least $66.95" in steps.latest_notice(world, "disconnected").body  # A quarter of 267.79.
    world.pay("66.95")
    world.work_orders()
    assert not world.is_cut_off


def test_the_amount_named_for_reconnection_holds_past_the_next_due_date(world):
    world.crew_works = False
    steps.through(world, *steps.CUT_OFF_DAYS)
    world.crew_works = True
    world.skip_to("2026-09-17")
    assert "Pay $132.90 by Sep 27, 2026." in steps.latest_notice(world, "disconnected").body
    world.skip_to("2026-09-24").pay("132.90")
    world.work_orders()
    assert not world.is_cut_off


def test_debt_that_is_paid_by_a_notices_date_brings_no_second_late_fee(world):
    """The notice gives July until 24 September. Only August's 132.90 is late on the 22nd, so 1.99 and not 3.99."""
    steps.through(world, "2026-08-01")
    make.bill(world.account, "2026-09-01")
    steps.through(world, "2026-09-15", "2026-09-23", "2026-09-24").pay("132.90")
    assert world.skip_to("2026-09-25").entries("late_fee") == ["1.99", "1.99"]


def test_the_final_notice_goes_by_every_channel_two_business_days_ahead(world):
    world.account.phone = "918-555-0123"
    world.account.save()
    steps.through(world, *steps.NOTICE_DAYS, "2026-08-28", "2026-08-31").to("2026-09-02")
    finals = world.account.notices.filter(kind="cut_off_final")
    assert {(str(each.notice_date), each.channel) for each in finals} == {
        ("2026-08-31", channel) for channel in ("letter", "email", "text")
    }
    assert world.cut_off_dates == ["2026-09-02"]


def test_a_final_notice_that_goes_late_puts_the_cut_off_back(world):
    steps.through(world, *steps.NOTICE_DAYS, "2026-09-03").to("2026-09-09")
    assert world.cut_off_dates == ["2026-09-08"]  # The 7th is Labor Day.


def test_a_final_notice_that_has_not_gone_starts_no_clock(world):
    steps.through(world, *steps.NOTICE_DAYS)
    world.account.owner = None  # So there is no email address.
    world.account.save()
    world.mails_letters = False
    steps.through(world, "2026-08-31", "2026-09-02", "2026-09-08")
    assert not world.account.service_orders.exists()
    world.mails_letters = True
    assert world.to("2026-09-14").cut_off_dates == ["2026-09-11"]


def test_notices_name_the_commission_and_carry_the_prescribed_wording(world, settings):
    settings.PRESCRIBED_WORDING = "These words are prescribed."
    steps.through(world, *steps.CUT_OFF_DAYS)
    for kind in ("cut_off_notice", "cut_off_final", "disconnected"):
        body = steps.latest_notice(world, kind).body
        assert "Consumer Services Division of the Oklahoma Corporation Commission at 800-522-8154" in body
        assert body.endswith("These words are prescribed.")


def test_a_notice_sent_during_a_hold_names_no_day_inside_it(world, programs):
    """The hold runs through Sunday 20 September."""
    world.skip_to("2026-08-01").skip_to("2026-08-21")
    programs.do("medical")
    world.skip_to("2026-08-23")
    assert "cut off your electricity from Monday, Sep 21, 2026" in steps.latest_notice(world, "cut_off_notice").body
    assert world.skip_to("2026-09-14").to("2026-09-21").cut_off_dates == ["2026-09-21"]


def test_after_a_payment_against_a_notice_is_returned_they_are_told_and_have_a_business_day(world):
    payment = steps.through(world, *steps.NOTICE_DAYS).pay("132.90")
    steps.take_back(world.skip_to("2026-09-08"), payment)
    assert "Pay $132.90 by Sep 9, 2026." in steps.latest_notice(world, "cut_off_final").body
    assert world.to("2026-09-10").cut_off_dates == ["2026-09-10"]


@pytest.mark.parametrize(("returns", "cut_off_dates"), [(1, []), (2, ["2026-09-02"])])
def test_after_two_returned_payments_only_cleared_money_stops_a_cut_off(world, returns, cut_off_dates):
    world.skip_to("2026-08-01")
    for _ in range(returns):
        steps.take_back(world, world.pay("10"))
    steps.through(world, "2026-08-23", "2026-08-31")
    debit = steps.start_bank_debit(world, "132.90")
    assert world.skip_to("2026-09-02").cut_off_dates == cut_off_dates
    assert ("only money that has cleared" in steps.latest_notice(world, "cut_off_final").body) == (returns == 2)
    outcomes.succeeded(debit, world.today)
    world.work_orders()
    assert not world.is_cut_off


def test_ten_dollars_brings_no_cut_off_notice(world):
    world.skip_to("2026-08-01").pay("122.90")
    assert steps.cut_off_notices(world.skip_to("2026-08-23")) == []


def test_a_sum_too_small_to_draft_is_not_late(world, staff):
    world.turn_on_autopay()
    adjust(world.account, Decimal("-132.50"), "Aid", staff, "From an agency", world.today)
    steps.assert_unharmed(steps.through(world, "2026-08-01", "2026-08-22", "2026-08-24"))
    assert steps.statement(world).with_next_bill == Decimal("0.40")


def test_autopay_takes_no_more_than_the_bill_said(world):
    july = world.skip_to("2026-08-01").pay()
    world.turn_on_autopay()
    steps.take_back(world.skip_to("2026-09-01"), july)
    world.crew_works = False
    draft = world.skip_to("2026-09-22").account.payments.get(channel="autopay")
    assert (draft.amount, draft.paid_date) == (Decimal("132.90"), day("2026-09-22"))


def test_a_notice_offers_no_agreement_that_its_down_payment_would_not_start(world):
    world.skip_to("2026-08-01").pay("121.70")
    notice = steps.latest_notice(world.skip_to("2026-08-23"), "cut_off_notice")
    assert "Pay $11.20 by" in notice.body
    assert "agreement" not in notice.body
