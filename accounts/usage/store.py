"""Reading stored usage."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import reduce
from typing import Any

from django.db.models import QuerySet, Subquery

from accounts.customers.models import Meter, ServiceAccount
from accounts.lookups import Among
from accounts.periods import DAY, Period, local_time
from accounts.prepared import prepared
from accounts.remembering import remembered
from accounts.usage.accuracy import as_truly_used, inaccuracies_of
from accounts.usage.models import LongReading, UsageDay
from accounts.usage.packing import unpack
from accounts.usage.readings import Readings, Series


@prepared
def _meters(premises_ids: tuple[int, ...]) -> QuerySet[Meter]:
    return Meter.objects.filter(Among("premises", premises_ids))


@prepared
def _days(meter_ids: tuple[int, ...], start: date, end: date) -> QuerySet[UsageDay, tuple[int, date, Any, Any]]:
    days = UsageDay.objects.filter(Among("meter", meter_ids), date__gte=start, date__lt=end)
    return days.values_list("meter", "date", "delivered", "received")


@prepared
def _first_and_last_day(meter_id: int, start: date, end: date) -> QuerySet[Meter, tuple[date | None, date | None]]:
    days = UsageDay.objects.filter(meter=meter_id, date__gte=start, date__lt=end).values("date")
    ends = (Subquery(days.order_by(order)[:1]) for order in ("date", "-date"))
    return Meter.objects.filter(pk=meter_id).values_list(*ends)


@prepared
def _with_long_readings(meter_ids: tuple[int, ...]) -> QuerySet[LongReading, tuple[int]]:
    return LongReading.objects.filter(Among("meter", meter_ids)).values_list("meter").distinct()


def _long_readings(meter_ids: tuple[int, ...], period: Period) -> list[LongReading]:
    """Those that touch the period. Few meters have any at all."""
    if not _with_long_readings(meter_ids):
        return []
    opens, closes = map(local_time, period.instants)
    touching = LongReading.objects.filter(Among("meter", meter_ids), start_at__lt=closes, end_at__gt=opens)
    return list(touching.order_by("start_at"))


def meter_readings(meter_ids: Collection[int], period: Period) -> dict[int, Readings]:
    """Everything on file that touches the period. Long readings come whole."""
    delivered_days: defaultdict[int, list[tuple[date, bytes]]] = defaultdict(list)
    received_days: defaultdict[int, list[tuple[date, bytes]]] = defaultdict(list)
    for meter_id, day, delivered, received in _days(ids := tuple(meter_ids), period.start, period.end):
        if delivered:
            delivered_days[meter_id].append((day, delivered))
        if received:
            received_days[meter_id].append((day, received))

    long: defaultdict[tuple[int, bool], list[tuple[int, int, int, bool]]] = defaultdict(list)
    for row in _long_readings(ids, period):
        long[row.meter_id, row.is_received].append((*row.span, row.wh, row.estimated))

    def series(packed: list[tuple[date, bytes]], key: tuple[int, bool]) -> Series:
        short = unpack(sorted(packed))
        return Series.join([short, Series.of(long[key])]) if key in long else short

    return {pk: Readings(series(delivered_days[pk], (pk, False)), series(received_days[pk], (pk, True))) for pk in ids}


def meters_of(account: ServiceAccount) -> list[Meter]:
    """Every meter that its premises has had, but for those on a generator."""
    return [meter for meter in _meters((account.premises_id,)) if not meter.is_production]


def meters_at(accounts: Collection[ServiceAccount], *, of_production: bool = False) -> defaultdict[int, list[Meter]]:
    """Every meter that their premises have had, by premises id."""
    meters = defaultdict(list)
    for meter in _meters(tuple({account.premises_id for account in accounts})):
        if meter.is_production == of_production:
            meters[meter.premises_id].append(meter)
    return meters


def readings_of_accounts(
    wanted: Mapping[ServiceAccount, Period], *, of_production: bool = False
) -> dict[ServiceAccount, Readings]:
    """Each account's readings in a period, across meter exchanges and never outside its own dates.

    They allow for any meter that has failed a test. Accounts that want the same days share their queries, so a batch
    costs as many as one account.
    """
    meters = meters_at(wanted, of_production=of_production)
    by_days: defaultdict[Period, list[tuple[ServiceAccount, int]]] = defaultdict(list)
    for account, period in wanted.items():
        for meter in meters[account.premises_id]:
            if (own := period.overlap(account.service)) and (days := own.overlap(meter.in_place)):
                by_days[days].append((account, meter.pk))
    inaccuracies = inaccuracies_of([meter for own in meters.values() for meter in own])
    parts: defaultdict[ServiceAccount, list[Readings]] = defaultdict(list)
    for days, pairs in by_days.items():
        found = meter_readings([meter_id for _, meter_id in pairs], days)
        for account, meter_id in pairs:
            used = as_truly_used(found[meter_id], inaccuracies.get(meter_id, ()))
            parts[account].append(used.between(*days.instants))
    return {account: Readings.join(parts[account]) for account in wanted}


def account_readings(account: ServiceAccount, period: Period) -> Readings:
    """A page that asks for its longest span first reads the table once."""
    for span, readings in (loaded := _loaded(account)):
        if period.overlap(span) == period:
            return readings.between(*period.instants)
    loaded.append((period, readings := readings_of_accounts({account: period})[account]))
    return readings


@remembered
def _loaded(account: ServiceAccount) -> list[tuple[Period, Readings]]:
    return []


@remembered
def days_with_readings(account: ServiceAccount) -> Period | None:
    """From the account's first day with a reading to its last."""
    found = []
    for meter in meters_of(account):
        if not (own := meter.in_place.overlap(account.service)):
            continue
        [(first, last)] = _first_and_last_day(meter.pk, own.start, own.end)
        if first and last:
            found.append(Period(first, last + DAY))
        if long := _long_readings((meter.pk,), own):
            touched = Period.touched_by(long[0].span[0], max(reading.span[1] for reading in long))
            found.append(touched.overlap(own) or touched)
    return reduce(Period.hull, found) if found else None
