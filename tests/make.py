"""The standing cast's accounts, readings and bills."""

import html
import io
import re
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from itertools import count

import numpy as np
import pytest
from django.utils import timezone
from pypdf import PdfReader

from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.periods import CENTRAL, Period, local_time
from accounts.refusals import Refusal
from accounts.usage.formats import write_csv
from accounts.usage.importing import import_usage
from accounts.usage.models import UsageImport
from accounts.usage.readings import Readings, Series
from billing.bills.batches import bill_accounts
from billing.enrollment.switching import set_opening_rate
from billing.market.prices import store_prices

TODAY = date(2026, 12, 18)
PASSWORD = "a-long-test-password"
_serial = count(1)


def day(text):
    return date.fromisoformat(text)


def days(start, end):
    return Period(day(start), day(end))


def noon(on):
    return datetime.combine(on, time(12), CENTRAL)


def account(owner=None, *, move_in="2026-07-01", read_day=1, premises=None, name="Test Customer", **fields):
    if premises is None:
        serial = next(_serial)
        premises = Premises.objects.create(
            street=f"{serial} Test Street",
            city="Tulsa",
            zip_code="74100",
            jurisdiction_id=fields.pop("jurisdiction", "TULSA"),
            living_quarters=fields.pop("living_quarters", 1),
            service_level=fields.pop("service_level", 6),
            **fields.pop("particulars", {}),
        )
        Meter.objects.create(premises=premises, number=f"T{serial:05}", is_ami=fields.pop("is_ami", True))
    customer = Customer.objects.create(name=name, email=fields.pop("email", ""), kind=fields.pop("kind", "residential"))
    return ServiceAccount.objects.create(
        customer=customer, premises=premises, owner=owner, move_in_date=day(move_in), read_day=read_day, **fields
    )


def business(owner=None, rate=None, *, level=5, move_in="2026-07-01", **particulars):
    made = account(owner, move_in=move_in, kind="business", service_level=level, particulars=particulars)
    if rate:
        set_opening_rate(made, rate, None, "Test", made.move_in_date)
    return made


def market(start, end, price):
    """$/MWh: a number, or a function of an hour's local start."""
    hours = range(*days(start, end).instants, 3600)
    prices = {at: Decimal(price(local_time(at)) if callable(price) else price) for at in hours}
    return store_prices(prices, "test", None, TODAY)


def meter_of(account):
    return account.premises.meters.filter(is_production=False).latest("pk")


def series(period, wh=1000, seconds=3600, estimated=False):
    """`wh` is a number, or a function of an interval's local start."""
    start = np.arange(*period.instants, seconds)
    values = [wh(local_time(at)) for at in start.tolist()] if callable(wh) else [wh] * len(start)
    return Series(start, start + seconds, np.array(values, dtype=np.int64), np.full(len(start), estimated))


def import_file(content, meter=None, **fields):
    job = UsageImport.objects.create(name="test.csv", meter=meter, **fields)
    import_usage(job, io.BytesIO(content.encode() if isinstance(content, str) else content), timezone.now())
    return job


def store(account, readings):
    job = import_file(write_csv(readings if isinstance(readings, Readings) else Readings(readings)), meter_of(account))
    assert job.report, job.error
    return job.report


def use(account, start, end, wh=1000, **options):
    """A kilowatt, hour after hour, unless told otherwise."""
    return store(account, series(days(start, end), wh, **options))


def bill(account, on):
    """Run the account's billing as it would have run on that day."""
    return bill_accounts([account.pk], day(on), day(on)).bills


def amounts(bill_or_rated):
    """Each line code's amount, as text."""
    sums = {}
    for line in bill_or_rated.lines:
        sums[line.code] = sums.get(line.code, 0) + line.amount
    return {code: str(amount) for code, amount in sums.items()}


@contextmanager
def refused(code, naming=""):
    with pytest.raises(Refusal) as caught:
        yield
    assert caught.value.code == code, caught.value.message
    assert naming in caught.value.message


def text_of(response):
    """A page as a reader sees it, or a PDF's text."""
    if response["Content-Type"] == "application/pdf":
        text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(response.content)).pages)
    else:
        text = html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", response.content.decode(), flags=re.S))
    return " ".join(text.split())


def admin_url(row):
    return f"/admin/{row._meta.app_label}/{row._meta.model_name}/{row.pk}/change/"


def operate(client, subject, slug, **data):
    """Submit a staff operation's form, on a row or on a model's list."""
    where = "" if isinstance(subject, type) else f"{subject.pk}/"
    url = f"/admin/{subject._meta.app_label}/{subject._meta.model_name}/{where}do/{slug}/"
    return client.post(url, data, follow=True)
