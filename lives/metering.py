"""Getting each day's use into the portal."""

from collections.abc import Iterable
from datetime import date

import numpy as np
from django.db import transaction

from accounts.customers.models import Meter
from accounts.usage.formats import MeterReadings
from accounts.usage.meter_work import enter_read
from accounts.usage.readings import Readings, Series
from accounts.usage.report import Report
from accounts.usage.storing import storing
from lives.run import DAY
from lives.site import Site
from lives.town import Town


def send_readings(town: Town, sites: Iterable[Site], days: list[date]) -> None:
    by_meter: dict[Meter, list[Readings]] = {}
    for site in sites:
        for day in days:
            readings = site.readings(day)
            if readings is not None:
                by_meter.setdefault(site.meter_on(day), []).append(readings)
    if by_meter:
        with transaction.atomic(), storing(Report(""), town.now) as store:
            store({meter: _as_from_a_file(found) for meter, found in by_meter.items()})


def _as_from_a_file(days: list[Readings]) -> MeterReadings:
    delivered = _joined([day.delivered for day in days])
    received = _joined([day.received for day in days])
    return MeterReadings(Readings(delivered, received), np.arange(len(delivered)), np.arange(len(received)))


def _joined(days: list[Series]) -> Series:
    if len(days) == 1:
        return days[0]
    return Series.of([row for day in days for row in day.rows()])


def turn_dials(town: Town, site: Site) -> None:
    """A meter that sends nothing is read by hand on the read day, and when someone leaves."""
    _, wh = site.use(town.today - DAY)
    site.register_wh += int(wh.sum())
    if town.today.day == site.script.read_day or site.premises.accounts.filter(move_out_date=town.today).exists():
        read_dials(town, site)


def read_dials(town: Town, site: Site) -> None:
    enter_read(site.meter, town.today, site.register_wh // 1000, town.staff, town.now)
    town.counts["staff: read a meter by hand"] += 1
