"""Many made-up accounts, written in bulk because making them is not what is being timed."""

from datetime import date

from django.db import connection
from tqdm import tqdm

from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.periods import DAY, Period
from accounts.usage.packing import pack
from billing.enrollment.models import RateEnrollment
from pso_portal.demo import loads

PERIOD = Period(date(2026, 7, 1), date(2026, 8, 1))
# Of every twenty accounts.
RATES = ["015"] * 15 + ["028"] * 3 + ["029", "020"]
PROFILES = 47


def populate(size: int) -> None:
    numbers = range(size)
    customers = Customer.objects.bulk_create(
        Customer(name=f"Bench Customer {n}", email=f"bench{n}@example.com", is_demo=True) for n in numbers
    )
    premises = Premises.objects.bulk_create(
        Premises(street=f"{n} Bench Street", city="Tulsa", zip_code="74100", jurisdiction_id="TULSA") for n in numbers
    )
    meters = Meter.objects.bulk_create(Meter(premises=premises[n], number=f"B{n:07}") for n in numbers)
    accounts = ServiceAccount.objects.bulk_create(
        ServiceAccount(
            number=str(2 * 10**9 + n),
            customer=customers[n],
            premises=premises[n],
            move_in_date=PERIOD.start,
            read_day=1,
        )
        for n in numbers
    )
    RateEnrollment.objects.bulk_create(
        RateEnrollment(account=accounts[n], rate_code=RATES[n % len(RATES)], start_date=PERIOD.start, cause="opening")
        for n in numbers
    )
    homes = [loads.Home(seed, base_kw=0.15 + seed / 100, cooling_kw_per_degree=seed / 300) for seed in range(PROFILES)]
    with connection.cursor() as cursor:
        with cursor.copy("COPY accounts_usageday (meter_id, date, delivered, received) FROM STDIN") as copy:
            # Day by day, as readings really arrive, so that one meter's month is scattered over the table.
            for day in tqdm(list(PERIOD), desc="Making readings", leave=False, disable=None):
                packed = [pack(loads.readings(home, Period(day, day + DAY)).delivered, day) for home in homes]
                for n in numbers:
                    copy.write_row((meters[n].pk, day, packed[n % PROFILES], b""))
        cursor.execute("VACUUM ANALYZE")
