"""Making the demo through the real operations, day by day. Running it again only adds the days since."""

import io
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta

from django.conf import settings
from django.db import transaction

from accounts.customers.claims import claim_account
from accounts.customers.contact import update_contact
from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.periods import CENTRAL, DAY, Month, Period
from accounts.refusals import Refusal
from accounts.usage.formats import write_csv
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageImport
from accounts.usage.store import days_with_readings
from billing.bills.batches import bill_accounts
from billing.ledger.models import LedgerEntry
from pso_portal.demo import loads
from pso_portal.demo.cast import CAST, PASSWORD, STAFF_EMAIL, DemoAccount, DemoCustomer

FIRST_PRICED_MONTH = Month(2025, 7)
MOST_MONTHS = 25
DAYS_TO_PAY = timedelta(days=18)

Tracker = Callable[[list[tuple[DemoCustomer, DemoAccount]]], Iterable[tuple[DemoCustomer, DemoAccount]]]


def seed(today: date, track: Tracker = iter) -> None:
    if settings.PRODUCTION:
        raise Refusal("production", "The demo has published passwords, so it does not run in production.")
    if Customer.objects.filter(is_demo=False).exists():
        raise Refusal("real_customers", "This database holds real customers, so the demo will not be added to it.")
    if not User.objects.filter(email=STAFF_EMAIL).exists():
        User.objects.create_superuser(STAFF_EMAIL, PASSWORD)
    everyone = [(customer, demo) for customer in CAST for demo in customer.accounts]
    for customer, demo in track(everyone):
        with transaction.atomic():
            account = ServiceAccount.objects.filter(number=demo.number).first() or _open(customer, demo, today)
            _bring_up_to_date(account, demo, today)


def _noon(day: date) -> datetime:
    return datetime.combine(day, time(12), CENTRAL)


def _open(demo_customer: DemoCustomer, demo: DemoAccount, today: date) -> ServiceAccount:
    first_month = max(FIRST_PRICED_MONTH, Month.of(today).plus(1 - MOST_MONTHS))
    move_in_date = first_month.day(demo.read_day)
    email = demo_customer.email
    user = User.objects.filter(email=email).first() or User.objects.create_user(email, PASSWORD)
    customer, _ = Customer.objects.get_or_create(name=demo_customer.name, is_demo=True)
    premises = Premises.objects.create(street=demo.street, city="Tulsa", zip_code="74100", jurisdiction_id="TULSA")
    Meter.objects.create(premises=premises, number=f"M{demo.number[-6:]}")
    account = ServiceAccount.objects.create(
        number=demo.number, customer=customer, premises=premises, move_in_date=move_in_date, read_day=demo.read_day
    )
    account = claim_account(user, account.number, account.claim_code, "demo", _noon(move_in_date))
    update_contact(account, user, phone="918-555-0142", paperless=True)
    if demo.opening:
        demo.opening(account, user, move_in_date)
    return account


def _bring_up_to_date(account: ServiceAccount, demo: DemoAccount, today: date) -> None:
    on_file = days_with_readings(account)
    new_days = Period(on_file.end if on_file else account.move_in_date, today)
    if new_days.days > 0:
        job = UsageImport.objects.create(name=f"demo-{account}.csv", meter=account.premises.meter_on(today))
        import_usage(job, io.BytesIO(write_csv(loads.readings(demo.load, new_days))), _noon(today))
    for day in Period(new_days.start + DAY, today + DAY):
        if day.day == account.read_day:
            bill_accounts([account.pk], day, day)
        for bill in account.bills.filter(issue_date=day - DAYS_TO_PAY):
            LedgerEntry.objects.create(
                account=account,
                kind=LedgerEntry.Kind.PAYMENT,
                source=f"demo-payment:{bill.pk}",
                description="Simulated payment (demo)",
                amount=-bill.total,
                entry_date=day,
            )
