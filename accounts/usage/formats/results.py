"""What reading a usage file gives."""

from dataclasses import dataclass

from accounts.files import listed, quoted
from accounts.refusals import Refusal
from accounts.usage.readings import Ints, Readings


@dataclass(frozen=True, slots=True)
class IgnoredRow:
    row: int
    reason: str
    meter: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class MeterReadings:
    """One meter's readings, with the row (or line of XML) that each came from."""

    readings: Readings
    delivered_rows: Ints
    received_rows: Ints


@dataclass(frozen=True, slots=True)
class UsageFile:
    """`meters` is never empty, and its key is "" where the file names no meter."""

    format: str
    meters: dict[str, MeterReadings]
    ignored: list[IgnoredRow]

    def pick(self, meter_id: str | None) -> MeterReadings:
        """That meter, or the only one."""
        if meter_id is None:
            if len(self.meters) == 1:
                return next(iter(self.meters.values()))
            message = f"The file holds {len(self.meters):,} meters: {listed(self.meters)}. Choose one meter."
            raise Refusal("several_meters", message)
        if meter_id not in self.meters:
            holds = "It names no meter" if list(self.meters) == [""] else f"It holds {listed(self.meters)}"
            raise Refusal("meter_not_in_file", f"The file has no meter {quoted(meter_id)}. {holds}.")
        return self.meters[meter_id]
