"""The kinds of charge that a rate is built from. Each turns determinants into lines."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from accounts.usage.readings import kwh
from billing.rating.basis import DAYS_IN_A_MONTH, ONE_MONTH, BaseCharge, Basis, Size, by_the_day
from billing.rating.clock import CalendarMonth, Clock, HolidayName, Hours, is_within
from billing.rating.demand import Demand, Standby
from billing.rating.determinants import whole
from billing.rating.documents import Document, Price, Text
from billing.rating.lines import ONE, Line, priced


class LowUse(Document):
    up_to_kwh: int = Field(gt=0)
    price: Price


class Monthly(BaseCharge):
    kind: Literal["monthly"]
    label: Text = "Base service charge"
    price: Price
    per_connection: bool = False
    low_use: LowUse | None = None

    @cached_property
    def _usual_line(self) -> Line | None:
        """What nearly every bill has, unless the charge goes by the account's use or connections."""
        is_plain = not (self.low_use or self.per_connection)
        return priced("base", self.label, ONE, "month", self.price, self.sheet) if is_plain else None

    def lines(self, basis: Basis) -> list[Line]:
        if basis.size is ONE_MONTH and (usual := self._usual_line):
            return [usual]
        size, price = basis.size, self.price
        label = self.label if size.homes == 1 else f"{self.label}, {size.homes} homes"
        if self.low_use and basis.used.delivered_wh <= self.low_use.up_to_kwh * 1000:
            label, price = f"{label}, {self.low_use.up_to_kwh} kWh or less", self.low_use.price
        count, unit = (basis.facts.connections, "connection") if self.per_connection else (size.homes, "month")
        return [by_the_day("base", label, count, unit, price, self.sheet, size.fixed_days)]


class Minimum(BaseCharge):
    """What the minimum bill is, above the base charge."""

    kind: Literal["minimum"]
    per_kw: Price = Decimal(0)
    per_kva: Price = Decimal(0)
    three_phase: Price = Decimal(0)
    # For a code that is only for three-phase service.
    is_three_phase: bool = False


class Block(Document):
    kwh: int | None = Field(default=None, gt=0)
    price: Price


class Blocks(BaseCharge):
    kind: Literal["blocks"]
    # Hours-use blocks: each size is kWh for every kW of the month's peak.
    per_kw: bool = False
    blocks: tuple[Block, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _prices_every_kwh(self) -> Self:
        if self.blocks[-1].kwh is not None:
            raise ValueError("the last block has a size, so usage beyond it would have no price")
        if any(block.kwh is None for block in self.blocks[:-1]):
            raise ValueError("only the last block may leave out its size")
        return self

    @property
    def needs_demand(self) -> bool:
        return self.per_kw

    def labels(self, size: Size = ONE_MONTH) -> list[str]:
        if len(self.blocks) == 1:
            return ["Energy"]
        unit = "kWh per kW of demand" if self.per_kw else "kWh"
        sizes = [kwh(size.block_wh(block.kwh)).normalize() for block in self.blocks if block.kwh]
        return [
            f"Energy, first {sizes[0]:,f} {unit}",
            *(f"Energy, next {block:,f} {unit}" for block in sizes[1:]),
            f"Energy over {sum(sizes, Decimal()).normalize():,f} {unit}",
        ]

    def _tiers(self, size: Size) -> list[tuple[str, int | None, Decimal]]:
        """Each block's label, watt-hours and price."""
        pairs = zip(self.labels(size), self.blocks, strict=True)
        return [(label, block.kwh and size.block_wh(block.kwh), block.price) for label, block in pairs]

    @cached_property
    def _standard_tiers(self) -> list[tuple[str, int | None, Decimal]]:
        return self._tiers(ONE_MONTH)

    def lines(self, basis: Basis) -> list[Line]:
        lines, left, size, per_kw, sheet = [], basis.used.delivered_wh, basis.size, self.per_kw, self.sheet
        is_standard = per_kw or (size.homes == 1 and size.block_days == DAYS_IN_A_MONTH)
        for label, room, price in self._standard_tiers if is_standard else self._tiers(size):
            wh = left if room is None else min(left, whole(room * basis.demands.month.kw) if per_kw else room)
            lines.append(priced("energy", label, kwh(wh), "kWh", price, sheet))
            left -= wh
            if not left:
                break
        return lines


class TimeOfDayPeriod(Document):
    """With no hours, it takes whatever the other periods leave."""

    name: Literal["on_peak", "off_peak", "super_off_peak"]
    label: Text
    hours: Hours | None = None
    weekdays_only: bool = False
    price: Price

    def covers(self, hour: int, weekday: bool) -> bool:
        return self.hours is not None and (weekday or not self.weekdays_only) and is_within(hour, self.hours)


class TimeOfDay(BaseCharge):
    kind: Literal["time_of_day"]
    periods: tuple[TimeOfDayPeriod, ...] = Field(min_length=2)
    holidays: tuple[HolidayName, ...] = ()
    holidays_as_observed: bool = False
    # If any are named, weekdays have their own hours only in these.
    calendar_months: tuple[CalendarMonth, ...] = ()

    @model_validator(mode="after")
    def _prices_every_hour_once(self) -> Self:
        if len(set(self.clock.names)) < len(self.periods):
            raise ValueError("two periods have the same name")
        return self

    @cached_property
    def clock(self) -> Clock:
        return Clock(
            names=tuple(period.name for period in self.periods),
            weekday=tuple(self._period_of(hour, weekday=True) for hour in range(24)),
            weekend=tuple(self._period_of(hour, weekday=False) for hour in range(24)),
            holidays=self.holidays,
            holidays_as_observed=self.holidays_as_observed,
            calendar_months=self.calendar_months,
        )

    def _period_of(self, hour: int, weekday: bool) -> int:
        found = [index for index, period in enumerate(self.periods) if period.covers(hour, weekday)]
        found = found or [index for index, period in enumerate(self.periods) if period.hours is None]
        if len(found) != 1:
            when = f"{hour:02}:00 on {'weekdays' if weekday else 'weekends'}"
            raise ValueError(f"{when} is in {len(found) or 'no'} periods")
        return found[0]

    def lines(self, basis: Basis) -> list[Line]:
        return [
            priced("energy", period.label, kwh(basis.used.delivered[period.name]), "kWh", period.price, self.sheet)
            for period in self.periods
        ]


# Those that have lines of their own.
Itemized = Monthly | Blocks | TimeOfDay | Demand | Standby
Charge = Annotated[Itemized | Minimum, Field(discriminator="kind")]
