"""Keeping the stored use in step with a meter's reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from django.utils import timezone

from accounts.customers.models import Meter
from accounts.doubts.waiting import forget_doubt
from accounts.meters.registers import Advance
from accounts.periods import Period, local_time
from accounts.refusals import Refusal
from accounts.usage.formats import MeterReadings
from accounts.usage.models import LongReading
from accounts.usage.readings import Readings, Series
from accounts.usage.report import Report
from accounts.usage.store import meter_readings
from accounts.usage.storing import readings_changed, storing


class Overlaps(Refusal):
    """The use between two reads would replace finer readings, or only part of a longer one."""

    def __init__(self, numbers: set[str]) -> None:
        super().__init__("overlaps", "Other readings are on file for some of those days.")
        self.numbers = numbers


@dataclass(frozen=True)
class Restatement:
    """What a change to a meter's reads, dials or multiplier does to its use."""

    stale: list[Advance]
    fresh: list[Advance]
    # All that no longer hold, whether or not their use was stored.
    superseded: list[Advance]


def restatement(meter: Meter, before: Sequence[Advance], after: Sequence[Advance]) -> Restatement:
    unchanged = set(before) & set(after)
    superseded = [advance for advance in before if advance not in unchanged]
    stale = superseded
    fresh = [advance for advance in after if advance not in unchanged]
    if meter.is_ami:
        # Its own readings are finer, so its dials speak only for days on which it sent nothing.
        from_dials = {_as_row(advance) for advance in before}
        stale = [advance for advance in stale if _on_file(meter, advance) <= from_dials]
        fresh = [advance for advance in fresh if _on_file(meter, advance) <= from_dials]
    return Restatement(stale, fresh, superseded)


def restate(changes: Mapping[Meter, Restatement], now: datetime) -> int:
    """Gives how many uses were set aside as doubtful. Bills that rest on the changed days are corrected.

    The caller holds a transaction and the meters' locks.
    """
    withdrawn: dict[int, Period] = {}
    for meter, change in changes.items():
        for advance in change.stale:
            _withdraw(meter, advance)
        for advance in change.superseded:
            if not advance.is_received:
                forget_doubt(meter, advance.days, timezone.localdate(now))
            withdrawn[meter.premises_id] = advance.days.hull(withdrawn.get(meter.premises_id, advance.days))
    report = Report("")
    with storing(report, now) as store:
        store({meter: _as_readings(change.fresh) for meter, change in changes.items() if change.fresh})
    if report.counts["ignored"]:
        raise Overlaps({detail["meter"] for detail in report.details if detail["outcome"] == "ignored"})
    if withdrawn:
        readings_changed.send(Meter, changes=withdrawn)
    return report.counts["doubtful"]


def _withdraw(meter: Meter, advance: Advance) -> None:
    start_at, end_at = map(local_time, advance.days.instants)
    LongReading.objects.filter(meter=meter, is_received=advance.is_received, start_at=start_at, end_at=end_at).delete()


def _as_readings(fresh: Sequence[Advance]) -> MeterReadings:
    delivered = Series.of(_as_row(each) for each in fresh if not each.is_received)
    received = Series.of(_as_row(each) for each in fresh if each.is_received)
    return MeterReadings(Readings(delivered, received), np.arange(len(delivered)), np.arange(len(received)))


def _as_row(advance: Advance) -> tuple[int, int, int, bool]:
    return *advance.days.instants, advance.wh, False


def _on_file(meter: Meter, advance: Advance) -> set[tuple[int, int, int, bool]]:
    readings = meter_readings([meter.pk], advance.days)[meter.pk]
    return set(readings.directions[advance.is_received].rows())
