"""A hundred made-up accounts that have lived a year through the real operations, up to this morning.

Each has its latest period still to be billed. The mix is our own guess at a utility's: PSO publishes none.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from django.db import connection
from django.test import override_settings
from tqdm import tqdm

from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.periods import DAY, Month, Period, last_read_date
from accounts.usage.packing import pack
from benchmarks.settings import MORNING
from billing.agreements.agreeing import accept
from billing.bills.batches import bill_accounts
from billing.daily.running import do_chores
from billing.deposits.models import DepositInterestRate
from billing.deposits.requiring import require_deposit
from billing.enrollment.switching import set_opening_rate
from billing.ledger.balances import balance_of
from billing.market.prices import store_prices
from billing.usage.alerts import set_threshold
from programs.gect.illustration import illustrate
from programs.lighting.inventory import add_light
from pso_portal.demo import loads, stories
from pso_portal.demo.actor import Actor
from pso_portal.demo.seeding import TULSA

TODAY = MORNING.date()
MOVE_IN, FIRST_READ, FIRST_BILLED = Month(2005, 1), Month(2024, 7), Month(2025, 7)
# Before this the cast lives a month at a time, and from it a day at a time.
LATELY = date(2026, 6, 1)
# Bills went out this long after their reading, which makes some fall due this morning.
LAG = timedelta(days=13)

RATES = {"015": 73, "028": 5, "029": 2, "020": 5, "262": 10, "252": 3, "304": 1, "248": 1}
# Which of the hundred, in the order of RATES, have each.
HABITS = {
    "autopay": range(1, 100, 3),
    "amp": range(3, 60, 6),
    "powerpay": (0, 12, 24, 36),
    "gect": (5, 50, 78),
    "solar": (10,),
    "light": (7, 31, 55, 88),
    "alert": (2, 17, 42, 63, 74),
    "deposit": (86, 87, 90, 92),
    "behind": (6, 18, 30),
    "agreement": (8, 20),
}


@dataclass(frozen=True)
class Member:
    account: ServiceAccount
    owner: User
    habits: frozenset[str]


@override_settings(CELERY_TASK_ALWAYS_EAGER=True)
def make_cast() -> None:
    staff = User.objects.create_superuser("staff@example.com")
    for year in (2025, 2026):
        DepositInterestRate.objects.create(year=year, short_percent=4, long_percent=4, source="Made up")
    illustrate(FIRST_BILLED.day(1))
    store_prices(loads.market_prices(Period(FIRST_BILLED.day(1), TODAY)), "Made up", staff, TODAY)
    codes = [code for code, count in RATES.items() for _ in range(count)]
    cast = [_open(index, code, staff) for index, code in enumerate(tqdm(codes, "Reading meters", disable=None))]
    for day in tqdm(list(_days()), "Living a year", disable=None):
        for member in cast:
            _live(member, Actor(member.account, member.owner, staff, day, TODAY))
        if day >= LATELY:
            do_chores(day)
        read_date = day - LAG
        billed = [each.account.pk for each in cast if read_date < last_read_date(TODAY, each.account.read_day)]
        bill_accounts(billed, read_date, day)


def _days() -> Iterator[date]:
    month = FIRST_BILLED
    while (month := month.plus(1)).day(1) < LATELY:
        yield from (month.day(1), month.day(15))
    yield from Period(LATELY, TODAY)


def _open(index: int, code: str, staff: User) -> Member:
    habits = frozenset(habit for habit, who in HABITS.items() if index in who)
    load, read_day, name = _load(index, code, habits), 1 + index * 11 % 28, f"Bench Customer {index}"
    is_home = isinstance(load, loads.Home)
    owner = User.objects.create_user(f"bench{index}@example.com")
    particulars = {} if is_home else {"service_level": 5, "use": "school" if code == "304" else "general"}
    premises = Premises.objects.create(street=f"{index} Bench Street", **TULSA, **particulars)
    account = ServiceAccount.objects.create(
        customer=Customer.objects.create(name=name, kind="residential" if is_home else "business", is_demo=True),
        premises=premises,
        owner=owner,
        move_in_date=MOVE_IN.day(read_day),
        billing_start_date=FIRST_BILLED.day(read_day),
        read_day=read_day,
        paperless=index % 2 == 0,
    )
    meter = Meter.objects.create(premises=premises, number=f"B{index}")
    with (
        connection.cursor() as cursor,
        cursor.copy("COPY accounts_usageday (date, delivered, received, meter_id) FROM STDIN") as copy,
    ):
        for day, delivered, received in _packed_days(load):
            copy.write_row((day, delivered, received, meter.pk))
    set_opening_rate(account, "067" if "solar" in habits else code, staff, "Made up", FIRST_BILLED.day(28))
    if code in ("028", "029"):
        account.enrollments.update(cause="chosen")
    return Member(account, owner, habits)


@cache
def _packed_days(load: loads.Load) -> list[tuple[date, bytes, bytes]]:
    days = {day: loads.readings(load, Period(day, day + DAY)) for day in Period(FIRST_READ.day(1), TODAY)}
    return [(day, pack(read.delivered, day), pack(read.received, day)) for day, read in days.items()]


def _load(index: int, code: str, habits: frozenset[str]) -> loads.Load:
    if size := {"262": 0.1, "252": 1, "304": 1.5, "248": 20}.get(code):
        return loads.Business(0, 14 * size, 16 * size, 0.7 * size, seconds=900)
    if code == "020":
        return loads.Home(0, 0.15, 0.01, 0.005)
    size = index % 7
    home = loads.Home(size, 0.25 + size / 20, 0.06 + size / 50, out_by_day=size % 3 == 0)
    return replace(home, car_kw=7.2 * (code == "029"), solar_kw=8 * ("solar" in habits))


def _live(member: Member, actor: Actor) -> None:
    account, habits, day = member.account, member.habits, actor.day
    if day == FIRST_BILLED.plus(1).day(1):
        if "amp" in habits:
            actor.do("amp", "join")
        if "gect" in habits:
            actor.do("gect", "join", percent=50)
        if "light" in habits:
            add_light(account, "170", 1, "the yard", actor.staff, day, installed_date=day)
        if "deposit" in habits:
            require_deposit(account, actor.staff, "Made up", day, estimated_annual_bill=Decimal(1800))
        if "alert" in habits:
            set_threshold(account, Decimal(400), member.owner)
    if day == LATELY and "autopay" in habits:
        actor.pay(balance_of(account))
        actor.turn_on_autopay()
    if "powerpay" in habits:
        stories.prepaying(actor) if day >= LATELY else _pay(actor)
    elif "agreement" in habits and actor.days_to_premiere == 3:
        accept(account, 3, None, actor.staff, day, reason="Made up")
    elif day < LATELY or not (habits & {"autopay", "behind", "agreement"}):
        _pay(actor)


def _pay(actor: Actor) -> None:
    """About two weeks after each bill."""
    if (actor.day - LAG - timedelta(days=14)).day == actor.account.read_day or actor.day <= LATELY:
        actor.pay(balance_of(actor.account))
