"""What a generator produced, from its own meter."""

from dataclasses import replace

from accounts.customers.models import ServiceAccount
from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, missing_share
from accounts.usage.readings import Readings, Series
from accounts.usage.store import readings_of_accounts


def produced(account: ServiceAccount, period: Period) -> Series:
    """A production meter may be wired either way round, so its output is the larger direction."""
    readings = readings_of_accounts({account: period}, of_production=True)[account]
    return max(readings.directions, key=lambda series: (series.total_wh, len(series)))


def as_if_all_sold(account: ServiceAccount, readings: Readings, period: Period) -> Readings:
    """The whole load is bought and the whole output sold. What the site kept moves to both sides."""
    output, delivered = produced(account, period), readings.delivered
    if missing_share(output, period) > LARGEST_PATCH:
        raise Refusal("no_production", f"A gross sale needs the production meter's readings for {period}.")
    made, sent = (
        each.running_wh(delivered.end) - each.running_wh(delivered.start) for each in (output, readings.received)
    )
    return Readings(replace(delivered, wh=delivered.wh + (made - sent).clip(0)), output)
