"""Reading stored usage."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import reduce

from django.db.models import Max, Min

from accounts.customers.models import Meter, ServiceAccount
from accounts.periods import DAY, Period, instant, local_time
from accounts.usage.models import LongReading, UsageDay
from accounts.usage.packing import unpack
from accounts.usage.readings import Readings, Series


def meter_readings(meter_ids: Collection[int], period: Period) -> dict[int, Readings]:
    """Everything on file that touches the period. Long readings come whole."""
    delivered_days: defaultdict[int, list[tuple[date, bytes]]] = defaultdict(list)
    received_days: defaultdict[int, list[tuple[date, bytes]]] = defaultdict(list)
    days = UsageDay.objects.filter(meter__in=meter_ids, date__gte=period.start, date__lt=period.end)
    for meter_id, day, delivered, received in days.order_by("meter", "date").values_list(
        "meter", "date", "delivered", "received"
    ):
        delivered_days[meter_id].append((day, bytes(delivered)))
        received_days[meter_id].append((day, bytes(received)))

    long: defaultdict[tuple[int, bool], list[tuple[int, int, int, bool]]] = defaultdict(list)
    opens, closes = map(local_time, period.instants)
    for row in LongReading.objects.filter(meter__in=meter_ids, start_at__lt=closes, end_at__gt=opens).order_by(
        "start_at"
    ):
        span = int(row.start_at.timestamp()), int(row.end_at.timestamp())
        long[row.meter_id, row.is_received].append((*span, row.wh, row.estimated))

    def series(packed: list[tuple[date, bytes]], key: tuple[int, bool]) -> Series:
        return Series.join([unpack(packed), Series.of(long[key])]) if key in long else unpack(packed)

    return {
        pk: Readings(series(delivered_days[pk], (pk, False)), series(received_days[pk], (pk, True))) for pk in meter_ids
    }


def readings_of_accounts(
    wanted: Mapping[ServiceAccount, Period], *, of_production: bool = False
) -> dict[ServiceAccount, Readings]:
    """Each account's readings in a period, across meter exchanges and never outside its own dates.

    Accounts that want the same days share their queries, so a batch costs as many as one account.
    """
    meters: defaultdict[int, list[Meter]] = defaultdict(list)
    for meter in Meter.objects.filter(
        premises__in={account.premises_id for account in wanted}, is_production=of_production
    ):
        meters[meter.premises_id].append(meter)
    by_days: defaultdict[Period, list[tuple[ServiceAccount, int]]] = defaultdict(list)
    for account, period in wanted.items():
        for meter in meters[account.premises_id]:
            if (own := period.overlap(account.service)) and (days := own.overlap(meter.in_place)):
                by_days[days].append((account, meter.pk))
    parts: defaultdict[ServiceAccount, list[Readings]] = defaultdict(list)
    for days, pairs in by_days.items():
        found = meter_readings([meter_id for _, meter_id in pairs], days)
        for account, meter_id in pairs:
            parts[account].append(found[meter_id].between(*days.instants))
    return {account: Readings.join(parts[account]) for account in wanted}


def account_readings(account: ServiceAccount, period: Period) -> Readings:
    return readings_of_accounts({account: period})[account]


def days_with_readings(account: ServiceAccount) -> Period | None:
    """From the account's first day with a reading to its last."""
    found = []
    for meter in account.premises.meters.filter(is_production=False):
        if not (own := meter.in_place.overlap(account.service)):
            continue
        days = UsageDay.objects.filter(meter=meter, date__gte=own.start, date__lt=own.end)
        short = days.aggregate(first=Min("date"), last=Max("date"))
        if short["first"]:
            found.append(Period(short["first"], short["last"] + DAY))
        long = LongReading.objects.filter(
            meter=meter, start_at__lt=local_time(instant(own.end)), end_at__gt=local_time(instant(own.start))
        ).aggregate(first=Min("start_at"), last=Max("end_at"))
        if long["first"]:
            touched = Period.touched_by(int(long["first"].timestamp()), int(long["last"].timestamp()))
            found.append(touched.overlap(own) or touched)
    return reduce(Period.hull, found) if found else None
