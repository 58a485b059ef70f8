"""The meters and reads that a bill rests on."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from accounts.customers.models import Meter, ServiceAccount
from accounts.lookups import Among
from accounts.meters.registers import Advance, Shown, advances
from accounts.periods import Period
from accounts.usage.models import RegisterRead
from accounts.usage.readings import LONG_READING_SECONDS, Readings, Series
from accounts.usage.store import meters_at, readings_of_accounts

# Use that is counted from a read older than this is listed under its meter alone.
_OLDEST_READ = timedelta(days=800)


class Register(StrEnum):
    DELIVERED = "delivered"
    RECEIVED = "received"
    PRODUCED = "produced"


class MeterLine(NamedTuple):
    """What one register of one meter measured in a period, before any estimate of a gap or metering adjustment."""

    number: str
    wh: int
    register: Register = Register.DELIVERED
    # The rest is for use that is counted between two dial reads. One from outside the customer's dates is left out.
    previous: Shown | None = None
    present: Shown | None = None
    multiplier: Decimal | None = None
    # The reads span other days too, so `wh` is this period's share by time.
    is_share: bool = False
    # `wh` is not what the reads give, as when it allows for a failed meter test.
    is_adjusted: bool = False

    @property
    def is_rollover(self) -> bool:
        return bool(self.previous and self.present and self.present.value < self.previous.value)

    def to_json(self) -> dict[str, Any]:
        """Every bill has one, so defaults are left out."""
        stored: dict[str, Any] = {"number": self.number, "wh": self.wh}
        if self.register != Register.DELIVERED:
            stored["register"] = self.register.value
        if self.multiplier:
            stored |= {
                "previous": _shown_as_json(self.previous),
                "present": _shown_as_json(self.present),
                "multiplier": f"{self.multiplier.normalize():f}",
                "is_share": self.is_share,
                "is_adjusted": self.is_adjusted,
            }
        return stored

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "MeterLine":
        return cls(
            number=stored["number"],
            wh=stored["wh"],
            register=Register(stored.get("register", Register.DELIVERED)),
            previous=_shown_from_json(stored.get("previous")),
            present=_shown_from_json(stored.get("present")),
            multiplier=Decimal(stored["multiplier"]) if "multiplier" in stored else None,
            is_share=stored.get("is_share", False),
            is_adjusted=stored.get("is_adjusted", False),
        )


class _Measured(NamedTuple):
    account: ServiceAccount
    meter: Meter
    is_received: bool
    series: Series


def meter_lines(
    periods: Mapping[ServiceAccount, Period],
    readings: Mapping[ServiceAccount, Readings],
    selling_gross: Collection[ServiceAccount],
) -> defaultdict[ServiceAccount, list[MeterLine]]:
    """`readings` are those of the periods. Reads are looked up, in one query, only for meters with long readings."""
    measured = list(_measured(periods, readings, of_production=False))
    if selling_gross:
        sold = {account: periods[account] for account in selling_gross}
        measured += _measured(sold, readings_of_accounts(sold, of_production=True), of_production=True)

    reads = defaultdict(list)
    coarse_ids = {each.meter.pk for each in measured if each.series.longest_seconds >= LONG_READING_SECONDS}
    if coarse_ids:
        since = min(period.start for period in periods.values()) - _OLDEST_READ
        for read in RegisterRead.objects.filter(Among("meter", coarse_ids), date__gte=since):
            reads[read.meter_id].append(read)

    lines: defaultdict[ServiceAccount, list[MeterLine]] = defaultdict(list)
    for each in measured:
        lines[each.account] += _lines(each, periods[each.account], reads.get(each.meter.pk, ()))
    return lines


def _measured(
    periods: Mapping[ServiceAccount, Period], readings: Mapping[ServiceAccount, Readings], *, of_production: bool
) -> Iterator[_Measured]:
    meters = meters_at(periods, of_production=of_production)
    for account, period in periods.items():
        for meter in sorted(meters[account.premises_id], key=lambda each: each.installed_date or date.min):
            days = meter.in_place.overlap(period)
            if not days:
                continue
            own = readings[account] if days.days == period.days else readings[account].between(*days.instants)
            yield _Measured(account, meter, is_received=False, series=own.delivered)
            if len(own.received):
                yield _Measured(account, meter, is_received=True, series=own.received)


def _lines(measured: _Measured, period: Period, reads: Sequence[RegisterRead]) -> list[MeterLine]:
    """One for each pair of reads, and one for whatever else the register measured."""
    register = Register.RECEIVED if measured.is_received else Register.DELIVERED
    whole = MeterLine(
        number=measured.meter.number,
        wh=measured.series.total_wh,
        register=Register.PRODUCED if measured.meter.is_production else register,
    )
    if not reads:
        return [whole]
    lines = []
    for advance in advances(measured.meter, reads):
        wh = _wh_from(advance, measured, period)
        if wh is not None:
            service = measured.account.service
            is_share = advance.days.overlap(period) != advance.days
            line = whole._replace(
                wh=wh,
                previous=advance.previous if advance.previous.day >= service.start else None,
                present=advance.present if advance.present.day <= service.end else None,
                multiplier=advance.multiplier,
                is_share=is_share,
                is_adjusted=wh != advance.wh and not is_share,
            )
            lines.append(line)
    rest_wh = whole.wh - sum(line.wh for line in lines)
    return [*lines, whole._replace(wh=rest_wh)] if rest_wh or not lines else lines


def _wh_from(advance: Advance, measured: _Measured, period: Period) -> int | None:
    """None unless the period's use comes from it. Finer readings may have taken its place, or staff set it aside."""
    days = advance.days.overlap(period)
    if not days or advance.is_received != measured.is_received:
        return None
    opens, closes = days.instants
    own = measured.series.between(opens, closes)
    return own.total_wh if own.longest_seconds == closes - opens else None


def _shown_as_json(shown: Shown | None) -> list[str | int] | None:
    return [shown.day.isoformat(), shown.value] if shown else None


def _shown_from_json(stored: Sequence[Any] | None) -> Shown | None:
    return Shown(date.fromisoformat(stored[0]), stored[1]) if stored else None
