"""What was read, assumed and left out of a usage file, for someone who is pricing one of its meters."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from accounts.figures import energy
from accounts.files import listed
from accounts.mappings.kinds import MappingJson
from accounts.periods import hour_name, local_time
from accounts.sentences import Quantity, Unit, say
from accounts.usage.formats import UsageFile
from accounts.usage.readings import Readings, kwh
from accounts.usage.report import row_ranges

MOST_REASONS = 20


@dataclass(frozen=True)
class FileNotes:
    format: str
    read_as: list[str]
    assumptions: list[str]
    left_out: list[str]
    # What a table was worked out to be.
    mapping: MappingJson | None

    @classmethod
    def of(cls, file: UsageFile, meter_id: str) -> Self:
        left_out = [*file.left_out, *_ignored_rows(file, meter_id)]
        other_meters = [name for name in file.meters if name != meter_id]
        if other_meters:
            left_out.append(other_meters_note(other_meters))
        return cls(
            format=file.format,
            read_as=[*_totals(file.meters[meter_id].readings), *file.read_as],
            assumptions=list(file.assumptions),
            left_out=left_out,
            mapping=file.mapping.to_json() if file.mapping else None,
        )


def _totals(readings: Readings) -> Iterator[str]:
    directions = [series for series in readings.directions if len(series)]
    if not directions:
        return
    first = local_time(min(series.start.item(0) for series in directions))
    last = local_time(max(series.end.item(-1) for series in directions))
    yield say(
        _("The readings run from %(first_date)s at %(first_time)s to %(last_date)s at %(last_time)s, Central time."),
        first_date=first.date(),
        first_time=hour_name(first.hour, first.minute),
        last_date=last.date(),
        last_time=hour_name(last.hour, last.minute),
    )
    yield say(
        _("They add up to %(delivered)s from the grid and %(received)s sent to it."),
        delivered=_energy(readings.delivered.total_wh),
        received=_energy(readings.received.total_wh),
    )
    if readings.delivered.estimated_wh:
        estimated = _energy(readings.delivered.estimated_wh)
        yield say(_("The file marks %(estimated)s from the grid as estimated."), estimated=estimated)


def _energy(watt_hours: int) -> Quantity:
    return Quantity(kwh(watt_hours), Unit.KWH, energy(watt_hours, places=3 if watt_hours % 1000 else 0))


def other_meters_note(names: list[str]) -> str:
    return _("The file's other meters are not used: %(meters)s.") % {"meters": listed(names)}


def _ignored_rows(file: UsageFile, meter_id: str) -> Iterator[str]:
    """One sentence for each reason. Rows of the meters that were not chosen are covered already."""
    by_reason: defaultdict[str, set[int]] = defaultdict(set)
    for ignored in file.ignored:
        if ignored.meter == meter_id or ignored.meter not in file.meters or not ignored.meter:
            by_reason[ignored.reason].add(ignored.row)
    reasons = list(by_reason.items())
    for reason, rows in reasons[:MOST_REASONS]:
        if "XML" in file.format:
            template = ngettext("Line %(rows)s: %(reason)s", "Lines %(rows)s: %(reason)s", len(rows))
        else:
            template = ngettext("Row %(rows)s: %(reason)s", "Rows %(rows)s: %(reason)s", len(rows))
        yield template % {"rows": row_ranges(np.array(list(rows))), "reason": reason}
    more_rows = {row for _reason, rows in reasons[MOST_REASONS:] for row in rows}
    if more_rows:
        yield _("Left out for other reasons: %(rows)s.") % {"rows": row_ranges(np.array(list(more_rows)))}
