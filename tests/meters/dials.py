"""A home whose meter is read by hand."""

from django.utils import timezone

from accounts.customers.models import Meter
from accounts.meters.exchanging import Exchange, record_exchange
from accounts.meters.reads import enter_read, void_read
from accounts.usage.models import LongReading
from tests import make
from tests.make import day


def home(owner=None, *, dials=5, multiplier=1, **fields):
    account = make.account(owner, is_ami=False, **fields)
    Meter.objects.filter(premises=account.premises).update(dials=dials, multiplier=multiplier)
    return account


def read(account, reads, **options):
    """`reads` has what the register showed, by day of 2026."""
    for on, value in reads.items():
        enter_read(make.meter_of(account), day(f"2026-{on}"), value, None, timezone.now(), **options)


def void(account, on, **options):
    found = make.meter_of(account).register_reads.get(date=f"2026-{on}")
    void_read(found, None, "Another house's", timezone.now(), **options)


def exchange(account, on, number="NEW", *, is_ami=False, first_kwh=0, **details):
    made = Exchange(day(f"2026-{on}"), number, is_ami, first_kwh, **details)
    return record_exchange(make.meter_of(account), made, None, timezone.now())


def used(account, *, is_received=False):
    """The kWh between each read and the next."""
    readings = LongReading.objects.filter(meter__premises=account.premises, is_received=is_received)
    return [reading.wh / 1000 for reading in readings.order_by("start_at")]


def billed(account):
    """Each standing bill's first day, the day after its last, its month and its kWh."""
    return [
        (f"{bill.start_date:%m-%d}", f"{bill.end_date:%m-%d}", bill.month.month, bill.delivered_wh / 1000)
        for bill in account.bills.standing().order_by("start_date")
    ]
