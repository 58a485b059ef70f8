"""Back-tests the projected bill on a year's usage file: python -m benchmarks.projection FILE..."""

import sys
from decimal import Decimal
from pathlib import Path
from statistics import mean

from accounts.periods import DAY, Month, instant
from accounts.usage.formats import read_usage_file
from billing.quotes.quoting import usable_in_file
from billing.rating.facts import Facts
from billing.rating.pricing import price
from billing.rating.running_cost import costs_between
from billing.tariffs.shipped import shipped_book
from billing.usage.forecast import forecast

PRICES = Month(2026, 1)
READ_DAYS = (1, 8, 15, 22)
DAYS_READ = (3, 7, 14, 21)


def back_test(path: Path, code: str = "015") -> dict[str, Decimal]:
    """Mean errors as a percentage of the bill. The straight line is the cost so far, times the days in the period."""
    with path.open("rb") as file:
        readings = read_usage_file(file).pick(None).readings
    book, facts, ours, straight, within = shipped_book(), Facts(), [], [], []
    for read_day in READ_DAYS:
        usable = usable_in_file(readings, read_day)
        for period in usable.periods[1:]:
            tariff, (opens, closes) = book.tariff(code, period.billing_month, prices=PRICES), period.instants
            actual = price(tariff, usable.readings.between(opens, closes), period, facts).total
            for days in DAYS_READ:
                now = instant(period.start + days * DAY)
                found = forecast(tariff, readings.between(instant(period.start - 21 * DAY), now), period, facts)
                so_far = costs_between(tariff, usable.readings, period, facts, [opens, now])[0]
                ours.append(abs(found.likely.total - actual) / actual)
                straight.append(abs(so_far * period.days / days - actual) / actual)
                within.append(Decimal(found.low <= actual <= found.high))
    figures = {"ours": ours, "straight_line": straight, "within_range": within}
    return {name: round(100 * mean(values), 1) for name, values in figures.items()}


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(name, *(f"{key} {value}%" for key, value in back_test(Path(name)).items()))
