"""A kilowatt for a 31-day summer month on the standard rate is $124.05, and $127.77 with Tulsa's franchise fee.

Sales tax on that is $5.13 at the shipped 4.017%, $3.85 at 3.017%, $6.41 at 5.017% and $11.72 at 9.17%.
"""

from decimal import Decimal

from django.utils import timezone

from accounts.periods import Month
from billing.ledger.balances import balance_of
from billing.payments import sandbox
from billing.payments.paying import start_payment
from billing.repricing import operations
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import edited
from tests import make

REASON = "We had the wrong percentage for sales tax."
NEXT_BILL = "next_bill"
REBILL = "rebill"


def version_in(schedule, month="2026-07"):
    first_month = current_book().version(schedule, Month.parse(month)).first_month
    return TariffVersion.objects.standing().get(schedule=schedule, first_month=str(first_month))


def supersede(by, schedule, changes, since="2026-07", reason=REASON):
    """`changes` are by the names that the API gives the figures."""
    old = version_in(schedule, since)
    paths = {tuple(int(step) if step.isdigit() else step for step in key.split("-")): to for key, to in changes.items()}
    version = edited(old.version, paths | {("first_month",): since})
    repricing = operations.supersede(old, version, by, reason, timezone.localdate())
    repricing.refresh_from_db()
    return repricing


def set_tax(by, percent, since="2026-07"):
    return supersede(by, "TULSA", {"home_sales_percent": percent}, since)


def decide(repricing, remedy, by):
    operations.decide(repricing, remedy, by, timezone.localdate())
    repricing.refresh_from_db()
    return repricing


def billed(account, clock, until="2026-09-01"):
    """July and August, at $132.90 each, unless told otherwise."""
    clock(make.day(until))
    make.use(account, "2026-07-01", until)
    return make.bill(account, until)


def totals(account):
    return [str(bill.total) for bill in account.bills.standing().order_by("start_date")]


def owes(account, amount):
    return balance_of(account) == Decimal(amount)


def pay(account, amount):
    payment = start_payment(account, Decimal(amount), "card", account.owner, timezone.now(), pay_ahead=True)
    sandbox.complete(payment, sandbox.APPROVES, timezone.localdate())
    return payment
