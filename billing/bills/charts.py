"""What staff look at before they decide on readings or a bill."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal

import numpy as np

from accounts.customers.models import ServiceAccount
from accounts.doubts.capacity import capacity_watts
from accounts.doubts.models import Doubt
from accounts.figures import dollars, energy
from accounts.periods import DAY, Period, instant
from accounts.usage.readings import Series, kwh
from accounts.usage.store import account_readings, meter_readings
from billing.bills.drafting import HISTORY
from billing.bills.past import past_bills
from billing.bills.plausibility import HeldBill
from billing.charts import Chart, month_labels, trace

_DAYS_BEFORE = timedelta(days=45)
_MOST_DAYS = timedelta(days=400)

_Daily = list[int | None]


def doubt_chart(doubt: Doubt) -> Chart:
    end = doubt.end_date
    days = Period(max(doubt.start_date - _DAYS_BEFORE, end - _MOST_DAYS), end)
    on_file = meter_readings([doubt.meter_id], days)[doubt.meter_id].directions[doubt.is_received]
    columns = {
        ("bar", "usage", "On file"): _by_day(on_file, days),
        ("bar", "peak", "Doubtful"): _by_day(doubt.readings, days),
    }
    watts = capacity_watts(doubt.meter)
    if watts:
        columns["scatter", "reference", "What the service can carry"] = [watts * 24] * days.days
    return _daily_chart(days, columns)


def held_bill_charts(account: ServiceAccount, bill: HeldBill) -> list[Chart]:
    days = Period(max(bill.start_date - _DAYS_BEFORE, account.move_in_date), bill.end_date)
    used = account_readings(account, days).delivered
    columns = {
        ("bar", "usage", "Before"): _by_day(used.between(instant(days.start), instant(bill.start_date)), days),
        ("bar", "peak", "This bill"): _by_day(used.between(*bill.period.instants), days),
    }
    return [_bills_chart(account, bill), _daily_chart(days, columns)]


def _bills_chart(account: ServiceAccount, held: HeldBill) -> Chart:
    past = past_bills([account], held.start_date - HISTORY)[account.pk]
    bills = [(each.period, each.delivered_wh, each.total) for each in past if each.period.start <= held.start_date]
    bills.append((held.period, held.wh, held.total))
    labels = month_labels([period.billing_month for period, _, _ in bills])
    labels[-1] = "Held"
    roles = ["usage"] * (len(bills) - 1) + ["peak"]
    return Chart(
        id="bills",
        title="Beside its earlier bills",
        traces=[trace("bar", "usage", "Bill", labels, [total for _, _, total in bills], roles=roles)],
        columns=["Bill", "Use", "Use a day", "Total"],
        rows=[
            [label, energy(wh), energy(wh // period.days, 1), dollars(total)]
            for label, (period, wh, total) in zip(labels, bills, strict=True)
        ],
        unit="$",
    )


def _daily_chart(days: Period, columns: dict[tuple[str, str, str], _Daily]) -> Chart:
    """Each column is keyed by its trace's kind, role and name."""
    labels = [f"{day:%b} {day.day}, {day:%Y}" for day in days]
    return Chart(
        id="days",
        title="Use on each day",
        traces=[trace(kind, role, name, labels, _in_kwh(values)) for (kind, role, name), values in columns.items()],
        columns=["Day", *(name for _, _, name in columns)],
        rows=[
            [label, *("" if wh is None else energy(wh, 1) for wh in values)]
            for label, *values in zip(labels, *columns.values(), strict=True)
        ],
        unit="kWh",
        layout={"barmode": "overlay"},
    )


def _by_day(readings: Series, days: Period) -> _Daily:
    """None for a day with no reading. A longer reading is spread evenly over its days."""
    midnights = np.array([instant(day) for day in Period(days.start, days.end + DAY)])
    used = np.diff(readings.running_wh(midnights)).tolist()
    seconds_read = np.diff(readings.running_seconds(midnights)).tolist()
    return [wh if seconds else None for wh, seconds in zip(used, seconds_read, strict=True)]


def _in_kwh(values: Sequence[int | None]) -> list[Decimal | None]:
    return [None if wh is None else kwh(wh) for wh in values]
