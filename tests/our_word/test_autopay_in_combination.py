"""Autopay, with disputes, corrections and final bills."""

from billing.autopay.enrolling import cancel_autopay
from billing.collections.extensions import extend
from billing.disputes.disputing import close_dispute
from tests.our_word import steps
from tests.our_word.steps import (
    JULY,
    amp_amount,
    autopay_payments,
    correct_july,
    high_july,
    leave_on,
    refunded,
    through,
)


def test_autopay_turned_off_and_on_again_takes_the_bill_that_shows_a_draft_date(world, owner):
    world.turn_on_autopay()
    cancel_autopay(through(world, "2026-08-01", "2026-08-05").account, owner, world.today)
    world.turn_on_autopay()
    through(world, "2026-08-19", "2026-08-22", "2026-08-23")
    assert (autopay_payments(world), steps.late_fees(world), steps.cut_off_notices(world)) == (
        [("2026-08-22", JULY)],
        0,
        [],
    )


def test_autopay_with_a_dispute_upheld_by_rebilling(world_with, staff):
    world = world_with(wh=high_july)
    world.turn_on_autopay()
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "200")
    correct_july(world.skip_to("2026-08-10"))
    close_dispute(dispute, "upheld", "Yes.", staff, world.today)
    through(world, "2026-08-22", "2026-08-23", "2026-08-31", "2026-09-01", "2026-09-22", "2026-09-23")
    steps.assert_unharmed(world)
    assert world.balance == 0


def test_autopay_with_a_dispute_of_the_final_bill(world, staff):
    world.turn_on_autopay()
    leave_on(world, "2026-08-01")
    dispute = steps.dispute_july(world.skip_to("2026-08-01"), "50")
    close_dispute(dispute, "rejected", "No.", staff, through(world, "2026-08-22", "2026-08-25").today)
    through(world, "2026-09-15", "2026-09-16")
    assert autopay_payments(world) == [("2026-08-22", JULY - 50), ("2026-09-15", 50)]
    steps.assert_unharmed(world)


def test_autopay_through_a_correction_down_and_back_up(world):
    world.turn_on_autopay()
    correct_july(through(world, "2026-08-01", "2026-08-05"), 500)
    correct_july(world.skip_to("2026-08-10"), 1000)
    through(world, "2026-08-22", "2026-08-23", "2026-08-31", "2026-09-01")
    steps.assert_unharmed(world)
    assert sum(amount for _, amount in autopay_payments(world)) == JULY


def test_autopay_on_amp_then_leaving_and_an_increase(world_with, programs):
    world = world_with(start="2026-07-01", wh=high_july)
    world.turn_on_autopay()
    programs.do("amp")
    first = amp_amount(world.skip_to("2026-08-01"))
    programs.do("amp", "leave")
    correct_july(world.skip_to("2026-08-05"), 3200)
    through(world, "2026-08-22", "2026-08-26", "2026-08-27", "2026-09-01", "2026-09-22", "2026-09-23")
    steps.assert_unharmed(world)
    assert (autopay_payments(world)[0], world.balance) == (("2026-08-22", first), 0)
    assert sum(a for d, a in autopay_payments(world) if d < "2026-09-22") < first + 50


def test_autopay_and_a_check_posted_late_for_the_final_bill(world):
    world.turn_on_autopay()
    leave_on(world, "2026-08-01")
    steps.post_check(through(world, "2026-08-01", "2026-08-22", "2026-08-24"), "132.90", "2026-08-20")
    world.skip_to("2026-09-05")
    assert (world.balance, refunded(world.account)) == (0, JULY)


def test_autopay_turned_back_on_follows_an_extension(world, owner):
    world.turn_on_autopay()
    cancel_autopay(steps.through(world, "2026-08-01", "2026-08-05").account, owner, world.today)
    extend(world.account, 8, owner, world.today)
    world.turn_on_autopay()
    steps.through(world, "2026-08-22", "2026-08-30", "2026-08-31")
    assert (autopay_payments(world), steps.late_fees(world), steps.cut_off_notices(world)) == (
        [("2026-08-30", JULY)],
        0,
        [],
    )


def test_autopay_turned_back_on_leaves_what_was_paid_by_hand(world, owner):
    world.turn_on_autopay()
    cancel_autopay(steps.through(world, "2026-08-01", "2026-08-05").account, owner, world.today)
    steps.start_bank_debit(world, "132.90")
    world.turn_on_autopay()
    world.skip_to("2026-08-22")
    assert autopay_payments(world) == []
