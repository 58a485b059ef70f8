"""What reading a usage file gives."""

from collections.abc import Collection
from dataclasses import dataclass, field

from accounts.files import listed, quoted
from accounts.refusals import Refusal
from accounts.usage.readings import Ints, Readings

from .mapping import UsageMapping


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
    # The readings are the differences between running totals.
    is_from_register: bool = False
    # The file's own multiplier has been applied.
    has_multiplier: bool = False


@dataclass(frozen=True, slots=True)
class UsageFile:
    """A file, or a part of one. The key of `meters` is "" where the file names no meter.

    `read_as`, `assumptions` and `left_out` are whole sentences for customers. Each part has all those of the parts
    before it and any that arose since, so the last part has them all.
    """

    format: str
    meters: dict[str, MeterReadings]
    ignored: list[IgnoredRow]
    # What was guessed, and warnings.
    assumptions: list[str]
    # Which columns were read as what, in which unit and by which clock.
    read_as: list[str] = field(default_factory=list)
    # The columns and sections that were not used, and why.
    left_out: list[str] = field(default_factory=list)
    # What a table was worked out to be, to fill in a form with.
    mapping: UsageMapping | None = None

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
