"""What reading a usage file gives."""

from collections.abc import Collection
from dataclasses import dataclass

from accounts.files import listed, quoted
from accounts.refusals import Refusal
from accounts.usage.readings import Ints, Readings


@dataclass(frozen=True, slots=True)
class IgnoredRow:
    row: int
    reason: str
    meter: str = ""


@dataclass(slots=True, eq=False)
class MeterReadings:
    """One meter's readings, with the row (or line of XML) that each came from."""

    readings: Readings
    delivered_rows: Ints
    received_rows: Ints


@dataclass(frozen=True, slots=True)
class UsageFile:
    """A file, or a part of one. The key of `meters` is "" where the file names no meter."""

    format: str
    meters: dict[str, MeterReadings]
    ignored: list[IgnoredRow]
    assumptions: list[str]

    def pick(self, meter_id: str | None) -> MeterReadings:
        """That meter, or the only one."""
        return self.meters[choose_meter(self.meters, meter_id)]


def choose_meter(meters: Collection[str], meter_id: str | None) -> str:
    if meter_id is None:
        if len(meters) == 1:
            return next(iter(meters))
        raise Refusal("several_meters", f"The file holds {len(meters):,} meters: {listed(meters)}. Choose one meter.")
    if meter_id not in meters:
        holds = "It names no meter" if list(meters) == [""] else f"It holds {listed(meters)}"
        raise Refusal("meter_not_in_file", f"The file has no meter {quoted(meter_id)}. {holds}.")
    return meter_id
