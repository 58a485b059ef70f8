"""Accounts whose bills take more than their own period's readings to price."""

from accounts.customers.models import Meter
from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from billing.enrollment.eligibility import Choices
from billing.enrollment.switching import set_opening_rate
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory
from billing.usage.projection import project
from programs.generation.models import PurchaseAgreement
from tests import make
from tests.make import day, days, series


def converted(owner, rate, billed_from, **fields):
    """A long-standing account that another system billed until `billed_from`. Rate 020 is a home's."""
    if rate != "020":
        fields |= {"kind": "business", "service_level": 5}
    account = make.account(owner, move_in="2008-01-01", billing_start_date=day(billed_from), **fields)
    set_opening_rate(account, rate, None, "Carried over", day(billed_from))
    return account


def add_generator(account, option, **fields):
    PurchaseAgreement.objects.create(
        account=account,
        option=option,
        status="permitted",
        source="solar",
        capacity_kw=5,
        applied_date=account.move_in_date,
        start_date=account.move_in_date,
        **fields,
    )


def start_net_billing(account):
    add_generator(account, "net_billing")
    account.enrollments.create(rate_code="067", start_date=account.move_in_date, cause="agreed")


def start_gross_sale(account):
    add_generator(account, "non_firm", sells_gross=True)
    Meter.objects.create(premises=account.premises, number="PRODUCTION", is_production=True)


def exchange(account, start, end, *, taken, sent):
    period = days(start, end)
    make.store(account, Readings(series(period, taken), series(period, sent)))


def sell_gross(account, start, end):
    """The generator makes 3 kW and 2 kW of it leave the site, so the site's own load is 1 kW."""
    exchange(account, start, end, taken=0, sent=2000)
    output = Readings(series(days(start, end), 3000))
    make.import_file(write_csv(output), account.premises.meters.get(is_production=True))


def history_on(account, on):
    return UsageHistory(current_book(), account, day(on))


def projection_on(account, on):
    return project(history_on(account, on))


def choices_on(account, on):
    return Choices(current_book(), account, day(on))


def rates_billed(account, through):
    return [bill.rate_code for bill in make.bill(account, through)]
