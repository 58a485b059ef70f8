from collections.abc import Callable, Sequence
from decimal import Decimal

from accounts.figures import dollars
from accounts.periods import Period, hour_name, local_time
from accounts.usage.readings import Series, kwh
from billing.charts import Chart, Trace, month_labels, trace
from billing.usage.history import Bar
from billing.usage.hours import by_hour
from billing.usage.selection import Zoom

HOURS = [hour_name(hour) for hour in range(24)]
TITLES = {"year": "by billing period", "period": "by day", "day": "through the day"}
HEADINGS = {"year": "Billing month", "period": "Day", "day": "From"}


def usage_chart(bars: Sequence[Bar], zoom: Zoom, in_dollars: bool, links: Sequence[str] = ()) -> Chart:
    labels = _labels(bars, zoom)
    marks = {"marker": {"pattern": {"shape": ["/" if bar.estimated_wh else "" for bar in bars]}}}
    places = 0 if zoom == "year" else 1 if zoom == "period" else 3
    traces: list[Trace] = []
    table: dict[str, list[str]] = {}

    def column(name: str, values: Sequence[Decimal | None], spell: Callable[[Decimal], str]) -> None:
        table[name] = ["–" if value is None else spell(value) for value in values]

    def in_kwh(name: str, wh: Sequence[int | None]) -> list[Decimal | None]:
        values = [None if value is None else kwh(value) for value in wh]
        column(f"{name}, kWh", values, lambda value: f"{value:,.{places}f}")
        return values

    used = in_kwh("Used", [bar.delivered_wh for bar in bars])
    on_peak = in_kwh("On-peak", [bar.on_peak_wh for bar in bars]) if any(bar.on_peak_wh for bar in bars) else None
    if in_dollars:
        costs = [bar.cost for bar in bars]
        column("Cost", costs, dollars)
        # Only a single interval is wholly on-peak or not. A day's cost does not divide between the two.
        on_peak = [bar.cost if bar.on_peak_wh else None for bar in bars] if on_peak and zoom == "day" else None
        used, last_year = costs, [bar.last_year_cost for bar in bars]
        if any(last_year):
            column("Last year", last_year, dollars)
    else:
        old = [bar.last_year_wh for bar in bars]
        last_year = in_kwh("Last year", old) if any(old) else []

    if on_peak:
        rest = [None if whole is None else whole - (peak or 0) for whole, peak in zip(used, on_peak, strict=True)]
        traces += [trace("bar", "usage", "Other hours", labels, rest, **marks)]
        traces += [trace("bar", "peak", "On-peak hours", labels, on_peak, **marks)]
    else:
        traces += [trace("bar", "usage", "Cost" if in_dollars else "Used", labels, used, **marks)]
    if any(bar.received_wh for bar in bars):
        sent = in_kwh("Sent to the grid", [bar.received_wh for bar in bars])
        if not in_dollars:
            traces += [trace("bar", "export", "Sent to the grid", labels, [value and -value for value in sent])]
    if any(last_year):
        traces += [trace("scatter", "reference", "Last year", labels, last_year)]
    notes = [_note(bar) for bar in bars]
    if any(notes):
        table["Note"] = notes
    return Chart(
        id="usage-chart",
        title=f"{'Cost' if in_dollars else 'Usage'} {TITLES[zoom]}",
        traces=traces,
        columns=[HEADINGS[zoom], *table],
        rows=list(zip(labels, *table.values(), strict=True)),
        unit="$" if in_dollars else "kWh",
        links=links,
    )


def heat_map(used: Series, period: Period, links: Sequence[str]) -> Chart | None:
    hourly = by_hour(used, period)
    if not hourly:
        return None
    cells = [[None if wh is None else wh / 1000 for wh in day.wh] for day in hourly]
    days = [f"{day:%a %b} {day.day}" for day in period]
    return Chart(
        id="heat-map",
        title="Usage by hour and day",
        traces=[{"type": "heatmap", "meta": "heat", "x": days, "y": HOURS, "z": list(zip(*cells, strict=True))}],
        columns=["Day, kWh", *HOURS],
        rows=[
            [day, *("–" if value is None else f"{value:.2f}" for value in hours)]
            for day, hours in zip(days, cells, strict=True)
        ],
        unit="kWh",
        links=links,
    )


def _labels(bars: Sequence[Bar], zoom: Zoom) -> list[str]:
    if zoom == "period":
        return [f"{bar.days.start:%a %b} {bar.days.start.day}" for bar in bars]
    if zoom == "year":
        labels = month_labels([bar.days.billing_month for bar in bars])
        labels[-1] += " so far" * bars[-1].is_partial
        again = [f"{label}, from {bar.days.start.day}" for label, bar in zip(labels, bars, strict=True)]
    else:
        times = [local_time(bar.start) for bar in bars]
        labels = [hour_name(time.hour, time.minute) for time in times]
        again = [f"{label} {time:%Z}" for label, time in zip(labels, times, strict=True)]
    # Two bars with one label would be drawn as one.
    return [again[index] if labels.count(label) > 1 else label for index, label in enumerate(labels)]


def _note(bar: Bar) -> str:
    if bar.delivered_wh is None:
        return "No readings"
    if bar.estimated_wh:
        return "Estimated" if bar.estimated_wh == bar.delivered_wh else "Partly estimated"
    return "Not complete" if bar.is_partial else ""
