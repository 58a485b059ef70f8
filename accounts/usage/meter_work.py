"""Work on meters in the field: exchanging one, and reading one by hand."""

from datetime import date, datetime

import numpy as np
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Meter, Premises
from accounts.logins.models import User
from accounts.periods import instant, spell
from accounts.refusals import Refusal
from accounts.usage.formats import MeterReadings
from accounts.usage.models import RegisterRead
from accounts.usage.readings import LARGEST_READING_WH, Readings, Series
from accounts.usage.report import Report
from accounts.usage.storing import storing


@transaction.atomic
def exchange_meter(premises: Premises, number: str, register_kwh: int, *, is_ami: bool, by: User, today: date) -> Meter:
    if Meter.objects.filter(number=number).exists():
        raise Refusal("meter_exists", f"There is already a meter {number}.")
    if old := premises.meter_on(today):
        if old.installed_date == today:
            raise Refusal("exchanged_today", "The meter here was fitted today. Record the next exchange tomorrow.")
        old.removed_date = today
        old.save()
    amp_rating = old.amp_rating if old else 200
    new = Meter.objects.create(
        premises=premises, number=number, is_ami=is_ami, amp_rating=amp_rating, installed_date=today
    )
    if not is_ami:
        RegisterRead.objects.create(meter=new, date=today, register_kwh=register_kwh)
    record(None, by, f"Exchanged meter {old} for {new} at {premises}")
    return new


@transaction.atomic
def enter_read(meter: Meter, day: date, register_kwh: int, by: User, now: datetime) -> None:
    """It stands for the start of that day. Entering the latest day again corrects it."""
    meter = Meter.objects.select_for_update(no_key=True).get(pk=meter.pk)
    if not meter.in_place.start <= day <= min(meter.in_place.end, timezone.localdate(now)):
        raise Refusal("bad_date", "That day is in the future, or the meter was not in place then.")
    if later := meter.register_reads.filter(date__gt=day).first():
        raise Refusal(
            "out_of_order", f"There is a later read, of {spell(later.date)}. Only the latest can be corrected."
        )
    if before := meter.register_reads.filter(date__lt=day).first():
        wh = (register_kwh - before.register_kwh) * 1000
        if not 0 <= wh <= LARGEST_READING_WH:
            raise Refusal(
                "bad_register", f"The register read {before.register_kwh:,} on {spell(before.date)}. Check yours."
            )
        used = Readings(Series.of([(instant(before.date), instant(day), wh, False)]))
        with storing(report := Report(""), now) as store:
            store({meter: MeterReadings(used, np.array([1]), np.array([], np.int64))})
        if report.counts["ignored"]:
            raise Refusal("overlaps", "Other readings are on file for some of those days.")
    RegisterRead.objects.update_or_create(meter=meter, date=day, defaults={"register_kwh": register_kwh})
    record(None, by, f"Read meter {meter} on {day}: {register_kwh:,} kWh")
