"""What the Usage page and its API show: one zoom level around one day."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from accounts.periods import DAY, Period
from accounts.usage.readings import NO_READINGS, Series
from billing.rating.lines import ZERO
from billing.usage.history import Bar, UsageHistory

Zoom = Literal["year", "period", "day"]
ZOOMS: tuple[Zoom, ...] = ("year", "period", "day")


@dataclass(frozen=True)
class Selection:
    zoom: Zoom
    day: date
    period: Period
    days: Period
    bars: list[Bar]
    earlier: date | None
    later: date | None
    readings: Series

    @property
    def delivered_wh(self) -> int:
        return sum(bar.delivered_wh or 0 for bar in self.bars)

    @property
    def received_wh(self) -> int:
        return sum(bar.received_wh for bar in self.bars)

    @property
    def on_peak_wh(self) -> int:
        return sum(bar.on_peak_wh for bar in self.bars)

    @property
    def estimated_wh(self) -> int:
        return sum(bar.estimated_wh for bar in self.bars)

    @property
    def cost(self) -> Decimal | None:
        """None unless every bar that has readings has a cost."""
        costs = [bar.cost for bar in self.bars if bar.delivered_wh is not None]
        return sum(filter(None, costs), ZERO) if costs and None not in costs else None


def select(history: UsageHistory, zoom: Zoom, day: date | None, *, with_costs: bool) -> Selection | None:
    """A day outside the account's readings shows the nearest that is inside them."""
    if not (available := history.days):
        return None
    day = min(max(day or available.last_day, available.start), available.last_day)
    period = history.period_of(day)
    assert period
    readings, step_on = NO_READINGS, DAY * 0
    match zoom:
        case "year":
            periods = history.year_to(day)
            days, bars = periods[0].hull(period), history.by_period(periods, with_costs=with_costs)
            step_on = DAY * 380
        case "period":
            days, (bars, readings) = period, history.by_day(period, with_costs=with_costs)
        case "day":
            days, bars = Period(day, day + DAY), history.by_interval(day, period, with_costs=with_costs)
    earlier = days.start - DAY if days.start > available.start else None
    later = min(days.end + step_on, available.last_day) if days.end < available.end else None
    return Selection(zoom, day, period, days, bars, earlier, later, readings)
