"""What a generator produced, from its own meter."""

from dataclasses import replace

from accounts.customers.models import ServiceAccount
from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, missing_share
from accounts.usage.readings import Readings, Series
from accounts.usage.store import readings_of_accounts
from accounts.usage.time_off import with_time_off


def produced(account: ServiceAccount, period: Period) -> Series:
    """A production meter may be wired either way round, so its output is the larger direction."""
    readings = readings_of_accounts({account: period}, of_production=True)[account]
    return max(readings.directions, key=lambda series: (series.total_wh, len(series)))


def as_if_all_sold(account: ServiceAccount, readings: Readings, period: Period) -> Readings:
    """A period's readings for a gross sale, or a refusal if the production meter has missed too much of it."""
    output = produced(account, period)
    if missing_share(with_time_off(account, output, period), period) > LARGEST_PATCH:
        raise Refusal("no_production", f"A gross sale needs the production meter's readings for {period}.")
    return sold_gross(readings, output)


def sold_gross(readings: Readings, output: Series) -> Readings:
    """The whole load is bought and the whole output sold. What the site kept moves to both sides."""
    delivered = readings.delivered
    made = output.running_wh(delivered.end) - output.running_wh(delivered.start)
    sent = readings.received.running_wh(delivered.end) - readings.received.running_wh(delivered.start)
    kept = (made - sent).clip(0)
    return Readings(replace(delivered, wh=delivered.wh + kept), output)
