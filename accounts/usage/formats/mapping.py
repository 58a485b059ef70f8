"""What a person says that a usage table is. Whatever they leave unset is worked out from the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from accounts.files import find_zone, quoted
from accounts.files.mappings import DATE_ORDERS, TableMapping, bad_mapping, check_choice
from accounts.files.mappings import NO_HEADER as NO_HEADER

UNITS = ("Wh", "kWh", "MWh")
TIMES_MARK = ("start", "end")
VALUES = ("use", "totals")
MINUTES = (5, 10, 15, 20, 30, 60, 1440)


class Role(StrEnum):
    """What a column holds."""

    DATE = "date"
    # A time, or a date and time, that does not say which end of its reading it marks.
    TIME = "time"
    # The hour's number: 0 to 23, or 1 to 24.
    HOUR = "hour"
    START = "start"
    END = "end"
    END_DATE = "end_date"
    # A start and an end in one cell.
    PERIOD = "period"
    LENGTH = "length"
    ZONE = "zone"
    DELIVERED = "delivered"
    RECEIVED = "received"
    NET = "net"
    # Energy whose direction is in another column, or is not given.
    USAGE = "usage"
    METER = "meter"
    DIRECTION = "direction"
    UNIT = "unit"
    MULTIPLIER = "multiplier"
    QUALITY = "quality"
    # What the row measures, such as electricity, gas or a register.
    KIND = "kind"
    NOTES = "notes"
    REVISED = "revised"
    IGNORE = "ignore"

    # Earlier names.
    SERVICE = KIND
    ESTIMATED = QUALITY


ENERGY_ROLES = (Role.DELIVERED, Role.RECEIVED, Role.NET, Role.USAGE)
# Energy columns that share a role are added together, as for on-peak and off-peak use.
REPEATABLE_ROLES = (*ENERGY_ROLES, Role.KIND, Role.IGNORE)


@dataclass(frozen=True)
class UsageMapping(TableMapping):
    ROLES = Role
    REPEATABLE = REPEATABLE_ROLES

    columns: Mapping[str | int, Role] = field(default_factory=dict)
    unit: Literal["Wh", "kWh", "MWh"] | None = None
    # A name such as "America/New_York", "Eastern", "UTC" or "CST", or an offset such as "-06:00".
    zone: str | None = None
    times_mark: Literal["start", "end"] | None = None
    date_order: Literal["month first", "day first"] | None = None
    # How long each reading is.
    minutes: int | None = None
    values: Literal["use", "totals"] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.zone is not None and not (isinstance(self.zone, str) and find_zone(self.zone)):
            raise bad_mapping(f"{quoted(str(self.zone))} is not a time zone. Write it like Central, UTC or -06:00.")
        check_choice("The unit", self.unit, UNITS)
        check_choice("What the times mark", self.times_mark, TIMES_MARK)
        check_choice("The date order", self.date_order, DATE_ORDERS)
        check_choice("A reading's length in minutes", self.minutes, MINUTES)
        check_choice("What the values are", self.values, VALUES)
