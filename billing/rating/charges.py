"""The kinds of charge that a rate is built from. Each turns determinants into lines."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from accounts.usage.readings import kwh
from billing.rating.clock import Clock, HolidayName
from billing.rating.determinants import Determinants
from billing.rating.documents import Document, Price, Text
from billing.rating.lines import Line, cents, priced

DAYS_IN_A_MONTH = 30


class Size(NamedTuple):
    """How much of a standard month a bill is: more for several homes on one meter, less for a short period."""

    homes: int = 1
    block_days: int = DAYS_IN_A_MONTH
    fixed_days: int = DAYS_IN_A_MONTH

    def block_wh(self, block_kwh: int) -> int:
        return (block_kwh * 1000 * self.homes * self.block_days + DAYS_IN_A_MONTH // 2) // DAYS_IN_A_MONTH


def by_the_day(code: str, label: str, count: int, unit: str, price: Decimal, sheet: str, days: int) -> Line:
    if days == DAYS_IN_A_MONTH:
        return priced(code, label, Decimal(count), unit, price, sheet)
    # A thirtieth has no exact decimal, so the amount comes from the fraction itself.
    quantity = round(Decimal(count * days) / DAYS_IN_A_MONTH, 6).normalize()
    amount = cents(price * count * days / DAYS_IN_A_MONTH)
    return Line(code, f"{label}, {days} of {DAYS_IN_A_MONTH} days", quantity, unit, price, amount, sheet)


class BaseCharge(Document):
    sheet: Text
    season: str | None = None


class Monthly(BaseCharge):
    kind: Literal["monthly"]
    price: Price

    def lines(self, used: Determinants, size: Size) -> list[Line]:
        label = "Base service charge" if size.homes == 1 else f"Base service charge, {size.homes} homes"
        return [by_the_day("base", label, size.homes, "month", self.price, self.sheet, size.fixed_days)]


class Block(Document):
    kwh: int | None = Field(default=None, gt=0)
    price: Price


class Blocks(BaseCharge):
    kind: Literal["blocks"]
    blocks: tuple[Block, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _prices_every_kwh(self) -> Self:
        if self.blocks[-1].kwh is not None:
            raise ValueError("the last block has a size, so usage beyond it would have no price")
        if any(block.kwh is None for block in self.blocks[:-1]):
            raise ValueError("only the last block may leave out its size")
        return self

    def labels(self, size: Size = Size()) -> list[str]:  # noqa: B008
        if len(self.blocks) == 1:
            return ["Energy"]
        sizes = [kwh(size.block_wh(block.kwh)).normalize() for block in self.blocks if block.kwh]
        return [
            f"Energy, first {sizes[0]:,f} kWh",
            *(f"Energy, next {block:,f} kWh" for block in sizes[1:]),
            f"Energy over {sum(sizes, Decimal()).normalize():,f} kWh",
        ]

    @cached_property
    def _standard_labels(self) -> list[str]:
        return self.labels()

    def lines(self, used: Determinants, size: Size) -> list[Line]:
        lines = []
        left = used.delivered_wh
        labels = self._standard_labels if size[:2] == (1, DAYS_IN_A_MONTH) else self.labels(size)
        for block, label in zip(self.blocks, labels, strict=True):
            wh = min(left, size.block_wh(block.kwh)) if block.kwh else left
            lines.append(priced("energy", label, kwh(wh), "kWh", block.price, self.sheet))
            left -= wh
            if not left:
                break
        return lines


class TimeOfDayPeriod(Document):
    """With no hours, it takes whatever the other periods leave."""

    name: Literal["on_peak", "off_peak", "super_off_peak"]
    label: Text
    hours: tuple[Annotated[int, Field(ge=0, le=23)], Annotated[int, Field(ge=0, le=23)]] | None = None
    weekdays_only: bool = False
    price: Price

    def covers(self, hour: int, weekday: bool) -> bool:
        if self.hours is None or (self.weekdays_only and not weekday):
            return False
        opens, closes = self.hours
        return (hour - opens) % 24 < (closes - opens) % 24


class TimeOfDay(BaseCharge):
    kind: Literal["time_of_day"]
    periods: tuple[TimeOfDayPeriod, ...] = Field(min_length=2)
    holidays: tuple[HolidayName, ...] = ()
    holidays_as_observed: bool = False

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
        )

    def _period_of(self, hour: int, weekday: bool) -> int:
        found = [index for index, period in enumerate(self.periods) if period.covers(hour, weekday)]
        found = found or [index for index, period in enumerate(self.periods) if period.hours is None]
        if len(found) != 1:
            when = f"{hour:02}:00 on {'weekdays' if weekday else 'weekends'}"
            raise ValueError(f"{when} is in {len(found) or 'no'} periods")
        return found[0]

    def lines(self, used: Determinants, size: Size) -> list[Line]:
        return [
            priced("energy", period.label, kwh(used.wh_by_time_of_day[period.name]), "kWh", period.price, self.sheet)
            for period in self.periods
        ]


Charge = Annotated[Monthly | Blocks | TimeOfDay, Field(discriminator="kind")]
