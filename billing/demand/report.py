"""A business's demand: its peaks, and what it is billed for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.figures import number
from accounts.periods import DAY, Month, Period, hour_name, local_time
from accounts.refusals import Refusal
from accounts.usage.readings import Series, kwh
from accounts.usage.store import account_readings
from billing.bills.models import Bill
from billing.charts import Chart, month_labels, trace
from billing.rating.demand import RATCHET_BILLS
from billing.rating.determinants import Peak, demands_in, half_hour_watts, is_coarse
from billing.usage.history import UsageHistory


@dataclass(frozen=True)
class Charged:
    label: str
    kw: Decimal
    why: str
    ratchet_month: Month | None
    # Those in `why`, as the API gives them.
    figures: Sequence[object] = ()

    @property
    def ratchet_until(self) -> Month | None:
        return self.ratchet_month and self.ratchet_month.plus(RATCHET_BILLS)


@dataclass(frozen=True)
class PeriodDemand:
    period: Period
    peak: Peak
    is_estimated: bool
    bill: Bill | None
    readings: Series

    @property
    def charged(self) -> list[Charged]:
        return [
            Charged(
                each["label"],
                Decimal(each["kw"]),
                each["why"],
                each["ratchet"] and Month.parse(each["ratchet"]),
                each.get("figures", []),
            )
            for each in (self.bill.working["demands"] if self.bill else ())
        ]


def demand_by_period(history: UsageHistory) -> list[PeriodDemand]:
    """The latest thirteen periods that have interval readings, oldest first."""
    if not (history.days and (periods := history.year_to(min(history.today, history.days.last_day)))):
        return []
    delivered = account_readings(history.account, periods[0].hull(periods[-1])).delivered
    bills, found = {bill.start_date: bill for bill in history.account.bills.standing().defer("stored_lines")}, []
    for period in periods:
        if len(own := delivered.between(*period.instants)) and not is_coarse(own):
            demands = demands_in(own, period, None)
            found.append(PeriodDemand(period, demands.month, demands.is_estimated, bills.get(period.start), own))
    return found


def pick(periods: list[PeriodDemand], day: date | None) -> PeriodDemand:
    """With no day, the latest that has been billed."""
    if day is None:
        return next((each for each in reversed(periods) if each.bill), periods[-1])
    for each in periods:
        if day in each.period:
            return each
    raise Refusal("no_demand", "Demand is shown for the last thirteen periods that have interval readings.")


def year_chart(periods: list[PeriodDemand], links: list[str]) -> Chart:
    labels = month_labels([each.period.billing_month for each in periods])
    labels[-1] += " so far" * (not periods[-1].bill)
    peaks = [each.peak.kw for each in periods]
    billed = [each.charged[0].kw if each.charged else None for each in periods]
    traces = [trace("bar", "usage", "Highest half-hour", labels, peaks)]
    if name := next((each.charged[0].label.lower() for each in reversed(periods) if each.charged), None):
        traces.append(trace("scatter", "peak", f"Billed as {name}", labels, billed))
    cells = [list(map(_kw, peaks)), *[list(map(_kw, billed))] * bool(name)]
    headings = ["Billing month", "Highest, kW", *["Billed, kW"] * bool(name)]
    rows = list(zip(labels, *cells, strict=True))
    return Chart("demand-chart", "Demand by billing period", traces, headings, rows, "kW", links)


def day_chart(shown: PeriodDemand) -> Chart:
    day = local_time(shown.peak.at).date()
    starts, watts = half_hour_watts(shown.readings, Period(day, day + DAY))
    times = [local_time(at) for at in starts.tolist()]
    labels = [f"{hour_name(at.hour, at.minute)}{' again' * at.fold}" for at in times]
    kw = [kwh(each) for each in watts.tolist()]
    is_peak = (starts == shown.peak.at).tolist()
    traces = [
        trace(
            "bar",
            role,
            name,
            labels,
            [each if flag == wanted else None for each, flag in zip(kw, is_peak, strict=True)],
        )
        for role, name, wanted in (("usage", "Demand", False), ("peak", "The peak", True))
    ]
    title = f"Each half-hour of {day:%A, %b} {day.day}"
    return Chart("peak-day-chart", title, traces, ["From", "kW"], list(zip(labels, map(_kw, kw), strict=True)), "kW")


def _kw(kw: Decimal | None) -> str:
    return "–" if kw is None else number(kw)
