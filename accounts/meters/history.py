"""A meter's reads with the use between them, for staff and for customers."""

from collections.abc import Iterable
from dataclasses import dataclass

from accounts.customers.models import Meter, ServiceAccount
from accounts.doubts.models import Doubt
from accounts.meters.registers import Advance, advances
from accounts.periods import instant
from accounts.usage.models import RegisterRead


@dataclass(frozen=True)
class ReadLine:
    read: RegisterRead
    # How far each register had moved since the read before.
    delivered: Advance | None
    received: Advance | None
    # Its use waits for staff, under doubtful readings.
    is_doubted: bool


def lines_of(meter: Meter) -> list[ReadLine]:
    """Newest first."""
    reads = meter.register_reads.select_related("entered_by")
    return _lines(meter, list(reads), meter.doubts.filter(status=Doubt.Status.WAITING))


def line_of(read: RegisterRead) -> ReadLine:
    return next(line for line in lines_of(read.meter) if line.read.date == read.date)


def lines_for(account: ServiceAccount) -> list[ReadLine]:
    """Newest first, across exchanges. Nothing tells of another customer's use, or of a read that staff still doubt."""
    service = account.service
    there = RegisterRead.objects.filter(meter__premises=account.premises_id, date__range=(service.start, service.end))
    reads = list(there.select_related("meter"))
    doubts = list(Doubt.objects.filter(meter__premises=account.premises_id, status=Doubt.Status.WAITING))
    lines = []
    for meter in {read.meter for read in reads}:
        if meter.in_place.overlap(service):
            own_doubts = [doubt for doubt in doubts if doubt.meter_id == meter.pk]
            lines += _lines(meter, [read for read in reads if read.meter == meter], own_doubts)
    believed = (line for line in lines if not line.is_doubted)
    return sorted(believed, key=lambda line: (line.read.date, line.read.meter.in_place.start), reverse=True)


def _lines(meter: Meter, reads: list[RegisterRead], doubts: Iterable[Doubt]) -> list[ReadLine]:
    by_end = {(advance.present.day, advance.is_received): advance for advance in advances(meter, reads)}
    doubted_ends = {end for doubt in doubts for end in doubt.readings.end.tolist()}
    return [
        ReadLine(
            read=read,
            delivered=by_end.get((read.date, False)),
            received=by_end.get((read.date, True)),
            is_doubted=instant(read.date) in doubted_ends,
        )
        for read in sorted(reads, key=lambda read: read.date, reverse=True)
    ]
