"""Sheet 2-4: new service is connected in working hours, or for a charge. 27 December 2026 is a Sunday."""

import pytest
from django.utils import timezone

from accounts.customers.disconnections import switch_off
from billing.cutoffs import orders
from billing.cutoffs.models import ServiceOrder
from billing.daily.tasks import run_daily
from tests.make import day
from tests.our_word import steps

SUNDAY = "2026-12-27"


def test_a_working_day_needs_no_word(api, vacant):
    assert "hours" not in steps.apply_for(api, vacant, "2026-12-28")["answer"]


def test_a_remote_meter_starts_on_any_day_for_nothing(api, vacant):
    assert "no after-hours charge" in steps.apply_for(api, vacant, SUNDAY)["answer"]


@pytest.mark.parametrize(("after_hours", "fees"), [(False, []), (True, ["56.00"])])
def test_a_crew_comes_on_the_next_working_day_or_for_the_charge(api, vacant, staff, clock, after_hours, fees):
    vacant.meters.update(is_ami=False)
    switch_off(vacant, timezone.now())
    preview = str(steps.apply_for(api, vacant, SUNDAY, preview=True))
    assert all(words in preview for words in ("no charge on Dec 28, 2026", "$56.00"))
    steps.apply_for(api, vacant, SUNDAY)
    clock(day(SUNDAY), 6)
    run_daily()
    order = ServiceOrder.objects.get()
    assert "no charge on Dec 28, 2026" in order.account.notices.get(kind="reconnecting").body
    orders.confirm(order, "non_standard_meter", staff, day(SUNDAY), after_hours=after_hours)
    assert [str(fee.amount) for fee in order.account.ledger.filter(kind="fee")] == fees
