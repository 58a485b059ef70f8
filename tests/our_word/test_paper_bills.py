"""Bills for customers who have no email, so that the mail is the only way that they see one."""

import pytest

from billing.bills.mailing import record_mailing
from tests import make
from tests.make import day
from tests.our_word import steps
from tests.world import World


@pytest.fixture
def corrected(staff, clock):
    """July's bill is lowered on 2 August, before it has been mailed."""
    world = steps.through(World(make.account(None), staff, clock), "2026-08-01", "2026-08-02")
    make.use(world.account, "2026-07-01", "2026-08-01", 900)
    return world.skip_to("2026-08-03")


def test_a_bill_first_seen_in_its_correction_is_due_twenty_days_after_that_is_mailed(corrected, staff):
    corrected.skip_to("2026-08-20")
    record_mailing(corrected.account.bills.standing(), corrected.today, staff, corrected.today)
    assert [part.due_date for part in steps.statement(corrected).parts] == [day("2026-09-09")]


def test_and_then_it_can_be_late(corrected, staff):
    record_mailing(corrected.account.bills.standing(), corrected.today, staff, corrected.today)
    corrected.skip_to("2026-08-24")
    assert steps.statement(corrected).past_due == corrected.account.bills.standing().get().total


def test_a_business_is_not_late_with_a_bill_that_never_went(staff, clock):
    world = steps.through(World(make.business(None, level=5), staff, clock), "2026-08-01", "2026-08-23")
    steps.assert_unharmed(world)
    assert not world.account.cut_offs.exists()

    record_mailing(world.account.bills.all(), day("2026-08-30"), staff, world.skip_to("2026-08-30").today)
    assert [part.due_date for part in steps.statement(world).parts] == [day("2026-09-19")]


def test_a_late_mailing_takes_back_a_citys_fee_until_its_thirty_days_are_up(owner, staff, clock):
    account = make.business(owner, level=5)
    account.customer.is_city = True
    account.customer.save()
    world = steps.through(World(account, staff, clock), "2026-08-01", "2026-09-01", "2026-09-02")
    fee = steps.late_fees(world)
    assert fee > 0

    record_mailing(account.bills.filter(start_date="2026-07-01"), day("2026-08-10"), staff, world.today)
    assert steps.late_fees(world.skip_to("2026-09-09")) == 0
    assert steps.late_fees(world.skip_to("2026-09-11")) == fee  # Its cut-off notice gave it to the 10th.
