"""Dials cannot replace an interval meter that a rate or PowerPay depends on."""

from contextlib import suppress
from datetime import date
from typing import Any

from django.dispatch import receiver
from django.utils import timezone

from accounts.customers.models import Meter, ServiceAccount
from accounts.meters.exchanging import meter_exchanged
from accounts.periods import Month
from accounts.refusals import Refusal
from billing.enrollment.rates import rate_on
from billing.rating.rates import RateCode
from billing.tariffs.library import current_book
from programs.powerpay.models import open_plan


@receiver(meter_exchanged)
def _refuse_unsuitable_dials(old: Meter, new: Meter, **signal: Any) -> None:
    if new.is_ami or new.is_production or not old.is_ami:
        return
    for account in ServiceAccount.objects.locked().filter(premises=new.premises_id):
        days = account.service.overlap(new.in_place)
        if not days:
            continue
        if open_plan(account):
            raise Refusal(
                "needs_ami_meter",
                f"Account {account} has PowerPay, which needs a digital meter. Fit one, or have PowerPay ended first.",
            )
        for rate_code in _rates_from(account, days.start):
            if "ami_meter" in rate_code.requires:
                raise Refusal(
                    "needs_ami_meter",
                    f"Account {account} has or has chosen {rate_code.name}, which cannot be billed from dial reads. "
                    "Fit a digital meter, or make the exchange once another rate has begun.",
                )


def _rates_from(account: ServiceAccount, day: date) -> list[RateCode]:
    """The rate on that day, and any that follow it."""
    book = current_book()
    enrollments = list(account.enrollments.all())
    codes = [each.rate_code for each in enrollments if day < each.start_date < account.service.end]
    # An account may have no rate yet.
    with suppress(Refusal):
        codes.append(rate_on(book, account, enrollments, day))
    month = Month.of(timezone.localdate())
    return [book.rate(code, month)[1] for code in codes]
