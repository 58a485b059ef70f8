"""A utility of any size, as copies of the cast."""

from datetime import timedelta

from accounts.customers.models import Meter, ServiceAccount
from benchmarks.cast import RATES, TODAY
from benchmarks.cloning import clone

CAST_SIZE = sum(RATES.values())
# Enough for the period to be billed, the one in progress, and the weeks that a projection looks back on.
RECENT = timedelta(days=63)
VISITING_COPIES = 6


def populate(accounts: int) -> None:
    """Two years of readings for everyone would be 15 GB, so only visitors and accounts with a ratchet have them."""
    ratcheted = Meter.objects.filter(premises__accounts__enrollments__rate_code="248").values_list("pk", flat=True)
    with_all = f"copy < {VISITING_COPIES} OR meter_id IN ({', '.join(map(str, ratcheted))})"
    clone(accounts // CAST_SIZE, readings_from=TODAY - RECENT, with_all_readings=with_all)


def visitors(*, with_all_readings: bool = True) -> list[ServiceAccount]:
    first, count = 0 if with_all_readings else VISITING_COPIES * CAST_SIZE, VISITING_COPIES * CAST_SIZE
    return list(ServiceAccount.objects.whole().order_by("pk")[first : first + count])
