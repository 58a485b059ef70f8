"""Plain homes, each with a login and one period of readings that has ended."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cache

import numpy as np
from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.files.base import ContentFile
from django.db import transaction
from django.test import Client
from django.utils import timezone

from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.periods import DAY, Period, last_read_date
from accounts.usage.models import UsageDay, UsageImport
from accounts.usage.packing import pack
from accounts.usage.readings import Series
from billing.autopay.models import Autopay
from billing.bills.batches import bill_accounts
from billing.payments import outcomes
from billing.payments.models import SavedMethod
from billing.tariffs.library import current_book
from faults.processor import Processor

PASSWORD = "a-password-for-drills"
CERTIFICATE = b"%PDF-1.4 " + bytes(range(256)) + b" %%EOF"
_hashed = cache(make_password)


def period() -> Period:
    """Long enough ago for its bill to be due, and so lately that the next period has not ended."""
    end = timezone.localdate() - timedelta(days=23)
    end = end.replace(day=min(end.day, 28))
    return Period(last_read_date(end - DAY, end.day), end)


@transaction.atomic
def homes(how_many: int) -> list[ServiceAccount]:
    days, first, accounts = period(), ServiceAccount.objects.count(), []
    readings = {day: pack(steady_use(Period(day, day + DAY), 1000), day) for day in days}
    for n in range(first, first + how_many):
        owner = User.objects.create_user(f"home{n}@example.com")
        owner.password = _hashed(PASSWORD)
        owner.save()
        premises = Premises.objects.create(
            street=f"{n} Drill Street", city="Tulsa", zip_code="74100", jurisdiction_id="TULSA"
        )
        meter = Meter.objects.create(premises=premises, number=f"F{n:05}")
        UsageDay.objects.bulk_create(UsageDay(meter=meter, date=day, delivered=readings[day]) for day in days)
        customer = Customer.objects.create(name=f"Drill Customer {n}", is_demo=True)
        accounts.append(
            ServiceAccount.objects.create(
                customer=customer, premises=premises, owner=owner, move_in_date=days.start, read_day=days.end.day
            )
        )
    return accounts


def steady_use(days: Period, watts: int) -> Series:
    start = np.arange(*days.instants, 3600)
    return Series(start, start + 3600, np.full(len(start), watts), np.zeros(len(start), np.bool_))


def save_bank_accounts(accounts: Sequence[ServiceAccount], processor: Processor) -> None:
    for account in accounts:
        customer, method = processor.save_bank_account()
        account.saved_methods.create(
            method="bank",
            status=SavedMethod.Status.READY,
            label="Test Bank account ending in 6789",
            processor="stripe",
            customer_reference=customer,
            reference=method,
        )


def turn_on_autopay(accounts: Sequence[ServiceAccount]) -> None:
    for account in accounts:
        assert account.owner
        account.autopays.create(
            saved_method=account.saved_methods.get(), status=Autopay.Status.ACTIVE, authorized_by=account.owner
        )


def furnish() -> None:
    """A home with something of each kind that a backup must keep. Prints what it takes to ask for them again."""
    [account], today = homes(1), timezone.localdate()
    assert account.owner
    issue_bills_due_today([account])
    check = account.payments.create(amount=50, channel="lockbox", method="check", status="processing", paid_date=today)
    outcomes.succeeded(check, today)
    notice = account.medical_notices.create(notice_date=today, last_date=today + 30 * DAY)
    certificate = notice.certificates.create(
        file=ContentFile(CERTIFICATE, "form"), extension="pdf", uploaded_by=account.owner, uploaded_date=today
    )
    UsageImport.objects.create(name="waiting.csv", file=ContentFile(b"start,kwh\r\n", "waiting.csv"))
    print(account.number, account.email, account.url("certificate", certificate.pk), session_of(account))


def session_of(account: ServiceAccount) -> str:
    """Signing in by password is slow by design, and limited for each address."""
    assert account.owner
    client = Client()
    client.force_login(account.owner)
    return client.cookies[settings.SESSION_COOKIE_NAME].value


def issue_bills_due_today(accounts: Sequence[ServiceAccount]) -> None:
    days_to_pay = current_book().terms(period().billing_month).days_to_pay
    bill_accounts([account.pk for account in accounts], period().end, timezone.localdate() - days_to_pay * DAY)
