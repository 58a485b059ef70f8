"""An account's past readings, made ready to price as its bills' readings are."""

from collections.abc import Sequence

from accounts.customers.models import ServiceAccount
from accounts.periods import Period
from accounts.usage.production import produced, sold_gross
from accounts.usage.readings import Readings
from accounts.usage.time_off import noting_time_off
from billing.quotes.quoting import Usable, usable_periods
from billing.rating.facts import Facts


def past_use(account: ServiceAccount, readings: Readings, periods: Sequence[Period], facts: Facts) -> Usable:
    """The periods that are complete enough, with time off as zero, small gaps filled and a gross sale applied."""
    if not periods:
        return usable_periods(readings, periods)
    days = periods[0].hull(periods[-1])
    usable = usable_periods(noting_time_off(account, readings, days), periods)
    if not facts.sells_gross:
        return usable
    return usable._replace(readings=sold_gross(usable.readings, produced(account, days)))
