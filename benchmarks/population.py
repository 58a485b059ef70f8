"""A utility of any size, as copies of the cast."""

from datetime import timedelta

from accounts.customers.models import Meter, ServiceAccount
from benchmarks.cast import RATES, TODAY
from benchmarks.cloning import STRIDE, clone

CAST_SIZE = sum(RATES.values())
# Enough for the period to be billed, the one in progress, and the weeks that a projection looks back on.
RECENT = timedelta(days=63)
VISITING_COPIES = 6


def populate(accounts: int) -> None:
    """Two years of readings for everyone would be 15 GB, so only visitors and accounts with a ratchet have them."""
    ratcheted = Meter.objects.filter(premises__accounts__enrollments__rate_code="248").values_list("pk", flat=True)
    with_all = f"copy < {VISITING_COPIES} OR meter_id IN ({', '.join(map(str, ratcheted))})"
    clone(accounts // CAST_SIZE, readings_from=TODAY - RECENT, with_all_readings=with_all)


def visitors() -> list[ServiceAccount]:
    return list(ServiceAccount.objects.whole().filter(pk__lt=VISITING_COPIES * STRIDE).order_by("pk"))
