"""Making the demo through the real operations, day by day. Running it again only adds the days since."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.customers.claims import claim_account
from accounts.customers.contact import update_contact
from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.notices.letters import batch_waiting_letters, record_mailing
from accounts.periods import DAY, Month, Period, instant, local_time
from accounts.refusals import Refusal
from accounts.usage.formats import write_csv
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageImport
from accounts.usage.store import days_with_readings
from accounts.weather import temperatures
from accounts.weather.areas import area_of
from accounts.weather.models import Temperature
from billing.bills.models import BillRun
from billing.bills.runs import plan_run, work_batch
from billing.daily.models import DailyRun
from billing.daily.running import do_chores
from billing.deposits.models import DepositInterestRate
from billing.enrollment.switching import set_opening_rate
from billing.market.prices import store_prices
from billing.summaries.sending import send_summaries
from programs.gect.illustration import illustrate
from pso_portal.demo import loads
from pso_portal.demo.actor import Actor, noon
from pso_portal.demo.cast import CAST, PASSWORD, STAFF_EMAIL, DemoAccount, DemoCustomer, demo_logins
from pso_portal.demo.mappings import save_example_mappings
from pso_portal.demo.people import add_the_people_around

FIRST_PRICED_MONTH = Month(2025, 7)
MOST_MONTHS = 25
TULSA = {"city": "Tulsa", "zip_code": "74100", "jurisdiction_id": "TULSA"}
# Earlier than this everyone pays on time, and the daily chores, which catch up, can wait.
EVENTFUL = timedelta(days=45)

Step = Callable[[], object]


def seed(today: date, track: Callable[[list[Step]], Iterable[Step]] = iter) -> None:
    if settings.PAYMENT_PROCESSOR != "sandbox":
        raise Refusal("production", "The demo simulates payments, so it does not run in production or with Stripe.")
    # Customers whom a visitor has added to the demo are part of it.
    if Customer.objects.filter(is_demo=False).exists() and not demo_logins():
        raise Refusal("real_customers", "This database holds real customers, so the demo will not be added to it.")
    staff = User.objects.filter(email=STAFF_EMAIL).first() or User.objects.create_superuser(STAFF_EMAIL, PASSWORD)
    _add_vacant_house()
    premiere = timezone.localdate(staff.joined_at)
    cast = {demo: _open(customer, demo, premiere) for customer in CAST for demo in customer.accounts}
    latest = DailyRun.objects.first()
    days = Period(latest.date + DAY if latest else min(each.move_in_date for each in cast.values()), today + DAY)
    steps: list[Step] = [partial(_read_meter, account, demo, today) for demo, account in cast.items()]
    steps.append(partial(_illustrate_prices, staff, days, today))
    steps.append(partial(_make_up_weather, days.start, today))
    weeks = (days.overlap(Period(start, start + 7 * DAY)) for start in list(days)[::7])
    steps += [partial(_live, cast, staff, week, premiere) for week in weeks if week]
    steps.append(partial(illustrate, today))
    steps.append(partial(add_the_people_around, today))
    steps.append(partial(save_example_mappings, staff))
    for step in track(steps):
        step()


def _add_vacant_house() -> None:
    """Somewhere for a visitor to start or move service to."""
    house, _ = Premises.objects.get_or_create(street="1 Vacant Street", defaults=TULSA)
    Meter.objects.get_or_create(premises=house, number="M000000")


@transaction.atomic
def _open(demo_customer: DemoCustomer, demo: DemoAccount, premiere: date) -> ServiceAccount:
    if account := ServiceAccount.objects.whole().filter(number=demo.number).first():
        return account
    read_day = min((premiere - timedelta(days=demo.bill_age)).day, 28)
    move_in_date = max(FIRST_PRICED_MONTH, Month.of(premiere).plus(1 - MOST_MONTHS)).day(read_day)
    if demo.months_of_service:
        move_in_date = max(move_in_date, Month.of(premiere).plus(-demo.months_of_service).day(read_day))
    if demo_customer.is_new_online:
        move_in_date = Month.of(premiere - timedelta(days=demo.bill_age)).plus(-1).day(read_day)
    email = demo_customer.email
    user = User.objects.filter(email=email).first() or User.objects.create_user(email, PASSWORD)
    kind = Customer.Kind.BUSINESS if "service_level" in demo.premises else Customer.Kind.RESIDENTIAL
    email_on_file = f"on-file-{email}" if demo_customer.is_new_online else email
    customer, _ = Customer.objects.get_or_create(
        name=demo_customer.name,
        kind=kind,
        is_demo=True,
        defaults={"is_city": demo_customer.is_city, "email": email_on_file},
    )
    premises = Premises.objects.create(street=demo.street, **TULSA, **demo.premises)
    if demo.load:
        Meter.objects.create(premises=premises, number=f"M{demo.number[-6:]}")
    account = ServiceAccount.objects.create(
        number=demo.number, customer=customer, premises=premises, move_in_date=move_in_date, read_day=read_day
    )
    if demo.rate:
        set_opening_rate(account, demo.rate, None, "Demo", move_in_date)
    if demo_customer.is_new_online:
        return account
    account = claim_account(user, account.number, account.claim_code, "demo", noon(move_in_date))
    return update_contact(account, user, phone="918-555-0142", paperless=True)


def _read_meter(account: ServiceAccount, demo: DemoAccount, today: date) -> None:
    on_file = days_with_readings(account)
    new_days = Period(on_file.end if on_file else account.move_in_date, today)
    if demo.load and new_days.days > 0:
        job = UsageImport.objects.create(name=f"demo-{account}.csv", meter=account.premises.meter_on(today))
        import_usage(job, io.BytesIO(write_csv(loads.readings(demo.load, new_days))), noon(today))


def _illustrate_prices(staff: User, days: Period, today: date) -> None:
    """Figures that the tariff leaves to staff."""
    rates = {"short_percent": Decimal(4), "long_percent": Decimal("4.25"), "source": "An illustration, for the demo"}
    for year in range(FIRST_PRICED_MONTH.year, today.year + 2):
        DepositInterestRate.objects.get_or_create(year=year, defaults=rates)
    illustrate(today)
    if days.days > 0:
        store_prices(loads.market_prices(days), "An illustration, for the demo", staff, today)


def _make_up_weather(first_date: date, today: date) -> None:
    """These are the temperatures that the made-up readings follow. A visitor's own are left as they are."""
    area = area_of(Premises(zip_code=TULSA["zip_code"]))
    if area is None or first_date > today:
        return
    days = Period(first_date - DAY, today)
    on_file = area.temperatures.filter(hour_at__gte=local_time(instant(days.start))).values_list("hour_at", flat=True)
    known = {int(hour_at.timestamp()) for hour_at in on_file}
    made_up = {at: temp_f for at, temp_f in loads.temperatures(days).items() if at not in known}
    temperatures.store(area, made_up, Temperature.Source.MADE_UP)


def _live(cast: dict[DemoAccount, ServiceAccount], staff: User, days: Period, premiere: date) -> None:
    for day in days:
        for demo, account in cast.items():
            if day in account.service and account.owner:
                # A visitor may have changed the account since, and that is theirs to keep.
                with suppress(*([Refusal] if day > premiere else [])):
                    demo.story(Actor(account, account.owner, staff, day, premiere))
        if day > premiere - EVENTFUL:
            _run_daily(day)
            with suppress(Refusal):
                record_mailing(batch_waiting_letters(staff, day), day, staff, day)
        elif anniversaries := [each for each in cast.values() if _is_anniversary(each, day)]:
            # This is the one chore that would not catch up on months gone by.
            send_summaries(anniversaries, day)
        if due := [account.pk for account in cast.values() if account.read_day == day.day or day >= premiere]:
            _run_bills(due, day)
    DailyRun.objects.get_or_create(date=days.last_day, defaults={"started_at": noon(day), "finished_at": noon(day)})


def _is_anniversary(account: ServiceAccount, day: date) -> bool:
    return (account.move_in_date.month, account.move_in_date.day) == (day.month, day.day)


def _run_daily(day: date) -> None:
    accounts_by_chore = {chore: each.accounts for chore, each in do_chores(day).items()}
    done = {"started_at": noon(day), "finished_at": noon(day), "accounts_by_chore": accounts_by_chore}
    DailyRun.objects.get_or_create(date=day, defaults=done)


def _run_bills(account_ids: list[int], day: date) -> None:
    run = plan_run(day, None, day, only=account_ids)
    BillRun.objects.filter(pk=run.pk).update(started_at=noon(day))
    for batch in run.batches.all():
        work_batch(batch.pk, noon(day))
