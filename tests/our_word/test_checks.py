"""Checks, which are posted late, take days to clear and come back."""

from decimal import Decimal

import pytest

from billing.collections.history import pay_history
from billing.cutoffs.outlook import outlook
from billing.payments import outcomes
from tests.make import text_of
from tests.our_word import steps


def _mark_returned(world, check):
    outcomes.returned(check, "Insufficient funds.", world.today, by=world.staff)


@pytest.fixture
def paid_by_check_after_two_returns(world):
    steps.through(world, "2026-08-01", "2026-08-05")
    for _ in range(2):
        _mark_returned(world, steps.post_check(world, "132.90", "2026-08-05"))
    steps.through(world, "2026-08-23", "2026-08-31")
    steps.post_check(world, "178.89", "2026-08-31")  # July, two fees of $22 and the late fee.
    return world


def test_nobody_says_that_all_is_well_while_a_check_does_not_count(paid_by_check_after_two_returns, page):
    world = paid_by_check_after_two_returns
    for text in (text_of(page.get(world.account.url("home"))), steps.latest_notice(world, "receipt").body):
        assert "Your payment of $178.89 has not cleared" in text
        assert "nothing to pay" not in text


def test_an_uncleared_check_adds_nothing_to_what_it_takes_to_be_reconnected(paid_by_check_after_two_returns):
    world = steps.through(paid_by_check_after_two_returns, "2026-09-01", "2026-09-02")
    assert world.is_cut_off
    assert outlook(world.account, world.today).amount == Decimal("132.90")

    world.skip_to("2026-09-10")
    assert not world.is_cut_off
    assert steps.statement(world).not_cleared == 0


def test_a_check_whose_return_was_undone_can_really_bounce_and_be_reinstated_again(world):
    check = steps.post_check(steps.through(world, "2026-08-01", "2026-08-05"), "132.90", "2026-08-05")
    _mark_returned(world, check)
    outcomes.reinstated(check, world.today, by=world.staff, reason="It was another check.")

    _mark_returned(world.skip_to("2026-08-24"), check)
    assert world.balance == Decimal("154.90")
    assert pay_history(world.account, world.today).returned == 1
    assert steps.late_fees(world.skip_to("2026-08-25")) == Decimal("1.99")

    outcomes.reinstated(check, world.today, by=world.staff, reason="The bank was wrong.")
    assert world.balance == 0
    steps.assert_unharmed(world)


def test_a_check_written_before_a_notice_does_not_take_up_its_offer(world):
    steps.post_check(steps.through(world, *steps.NOTICE_DAYS, "2026-08-25"), "60", "2026-08-20")
    assert not world.account.agreements.exists()
    assert outlook(world.account, world.today).amount == Decimal("72.90")
