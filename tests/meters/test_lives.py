"""Hand-read homes through the scheduled runs of most of a year."""

from datetime import timedelta
from itertools import pairwise
from random import Random

import pytest

from accounts.periods import Month
from billing.bills.tasks import start_bill_run
from billing.daily.checking import disagreements
from tests.meters.dials import home, read

pytestmark = pytest.mark.django_db
KWH_A_DAY = 30
# It rolls over in the spring.
FIRST_READ = 97_000


@pytest.mark.parametrize("read_day", [1, 2, 15, 28])
def test_no_day_or_kwh_is_billed_twice_or_lost(read_day, clock):
    chance = Random(read_day)
    opened = Month(2026, 1).day(read_day)
    account = home(move_in=str(opened), read_day=read_day)
    read(account, {f"{opened:%m-%d}": FIRST_READ})

    taken_dates = []
    for month in range(2, 12):
        read_date = Month(2026, month).day(read_day)
        taken = read_date + timedelta(days=chance.choice([-3, -2, -1, 1, 2, 3]))
        entered = taken + timedelta(days=chance.choice([0, 0, 9]))
        for on in sorted({read_date, read_date + timedelta(days=4), entered}):
            clock(on)
            if on == entered:
                read(account, {f"{taken:%m-%d}": (FIRST_READ + KWH_A_DAY * (taken - opened).days) % 100_000})
            start_bill_run()
        taken_dates.append(taken)

    bills = list(account.bills.standing().order_by("start_date"))
    assert [(bill.start_date, bill.end_date) for bill in bills] == list(pairwise([opened, *taken_dates]))
    assert [bill.delivered_wh for bill in bills] == [KWH_A_DAY * 1000 * bill.period.days for bill in bills]
    assert all(later.month == earlier.month.plus(1) for earlier, later in pairwise(bills))
    assert not any(bill.estimated_wh for bill in bills)
    assert not account.billing_exceptions.filter(closed_date=None).exists()
    assert list(disagreements()) == []
