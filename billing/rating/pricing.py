"""The second step of rating: price a period's determinants."""

from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Month, Period
from accounts.usage.readings import Readings, kwh
from billing.rating.book import Book, Tariff
from billing.rating.charges import DAYS_IN_A_MONTH, Size, by_the_day
from billing.rating.determinants import Determinants, measure
from billing.rating.facts import Facts, Surcharge
from billing.rating.lines import DOLLARS, Line, priced, total
from billing.rating.schedules import Tax

SHORTEST_FULL_PERIOD_DAYS = 25
# Sheet 71: the part of a franchise fee above this is stated as an item of its own.
PLAIN_FRANCHISE_PERCENT = Decimal(2)


class Rated(NamedTuple):
    period: Period
    tariff: Tariff
    used: Determinants
    lines: list[Line]

    @property
    def total(self) -> Decimal:
        return total(self.lines)


def rate_period(
    book: Book, code: str, readings: Readings, period: Period, facts: Facts, prices: Month | None = None
) -> Rated:
    """Price the readings as they are. Filling any gaps first is the caller's decision."""
    tariff = book.tariff(code, period.billing_month, facts.jurisdiction, prices)
    used = measure(readings.delivered.between(*period.instants), period, tariff.clock)
    return Rated(period, tariff, used, price(tariff, used, period, facts))


def price(
    tariff: Tariff, used: Determinants, period: Period, facts: Facts, days_so_far: int | None = None
) -> list[Line]:
    """With `days_so_far` it is the bill so far, in which every fixed charge accrues at a thirtieth a day."""
    days = period.days if period.days < SHORTEST_FULL_PERIOD_DAYS else DAYS_IN_A_MONTH
    size = Size(
        homes=facts.living_quarters if tariff.rate_code.per_home else 1,
        block_days=days,
        fixed_days=days_so_far or (DAYS_IN_A_MONTH if facts.whole_fixed_charges else days),
    )
    delivered_kwh, other_fixed_days = kwh(used.delivered_wh), days_so_far or DAYS_IN_A_MONTH
    lines = [line for charge in tariff.charges for line in charge.lines(used, size)]
    lines += _rider_lines(tariff, delivered_kwh, total(lines), other_fixed_days)
    lines += [_surcharge_line(tariff, surcharge, delivered_kwh) for surcharge in facts.surcharges]
    if tariff.tax:
        lines += _tax_lines(tariff.tax, total(lines), facts)
    return lines


def _surcharge_line(tariff: Tariff, surcharge: Surcharge, delivered_kwh: Decimal) -> Line:
    item = tariff.book.item(surcharge.schedule, surcharge.item, tariff.prices_month)
    unit_price = item.known_price if surcharge.agreed_price is None else surcharge.agreed_price
    if (percent := surcharge.percent_of_kwh) is None:
        return priced(surcharge.code, item.name, surcharge.count, item.per, unit_price, item.sheet)
    label = f"{item.name}, {percent.normalize():f}% of your use"
    return priced(surcharge.code, label, delivered_kwh * percent / 100, "kWh", unit_price, item.sheet)


def _rider_lines(tariff: Tariff, delivered_kwh: Decimal, base_rate: Decimal, fixed_days: int) -> list[Line]:
    lines = []
    for rider, factor in tariff.riders:
        if not factor.price:
            continue
        match factor.per:
            case "kWh":
                lines.append(priced(rider.line_code, rider.name, delivered_kwh, "kWh", factor.price, rider.sheet))
            case "account":
                lines.append(
                    by_the_day(rider.line_code, rider.name, 1, "account", factor.price, rider.sheet, fixed_days)
                )
            case "percent of base rate":
                lines.append(_share(rider.line_code, rider.name, base_rate, factor.price, rider.sheet))
    return lines


def _tax_lines(tax: Tax, charges: Decimal, facts: Facts) -> list[Line]:
    plain = min(tax.franchise_percent, PLAIN_FRANCHISE_PERCENT)
    lines = [
        _share("franchise_fee", f"{tax.name} franchise fee", charges, plain, tax.sheet),
        _share(
            "franchise_fee_excess",
            f"{tax.name} franchise fee above {PLAIN_FRANCHISE_PERCENT}%",
            charges,
            tax.franchise_percent - plain,
            tax.sheet,
        ),
    ]
    if not facts.tax_exempt:
        lines.append(_share("sales_tax", "Sales tax", charges + total(lines), tax.home_sales_percent, tax.sheet))
    return [line for line in lines if line.price]


def _share(code: str, description: str, dollars: Decimal, percent: Decimal, sheet: str) -> Line:
    return priced(code, description, dollars, DOLLARS, percent.scaleb(-2), sheet)
