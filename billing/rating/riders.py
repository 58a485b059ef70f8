"""Lines that come on top of a rate's own: riders, surcharges and taxes."""

from decimal import Decimal
from typing import NamedTuple

from accounts.usage.readings import kwh
from billing.rating.basis import by_the_day
from billing.rating.book import Tariff
from billing.rating.determinants import Determinants
from billing.rating.facts import HOME_LEVEL, Facts, Surcharge
from billing.rating.lines import DOLLARS, Line, priced, total
from billing.rating.schedules import Factor, Rider

# Sheet 71: the part of a franchise fee above this is stated as an item of its own.
PLAIN_FRANCHISE_PERCENT = Decimal(2)
# Sheet 83-4.
KWH_IN_A_STORM_BLOCK = 100_000
LIGHTING_CLASS = "commercial"


class Ridden(NamedTuple):
    """What riders are charged on."""

    gross: Determinants
    net: Determinants
    lighting_wh: int
    base_rate: Decimal
    fixed_days: int


def rider_lines(tariff: Tariff, on: Ridden, facts: Facts) -> list[Line]:
    lines = []
    for rider, factor in tariff.riders:
        if (rider.can_opt_out and facts.dsm_opt_out) or (rider.is_fuel and facts.contract):
            continue
        # Lights are commercial, even on a home's or a factory's bill.
        lit = rider.factor(LIGHTING_CLASS) if on.lighting_wh else factor
        lines.append(_rider_line(rider, factor, on, facts, on.lighting_wh * (lit == factor)))
        if lit != factor:
            name = f"{rider.name}, lighting"
            lines.append(priced(rider.line_code, name, kwh(on.lighting_wh), "kWh", lit.price or Decimal(), rider.sheet))
    return [line for line in lines if line.price]


def _rider_line(rider: Rider, factor: Factor, on: Ridden, facts: Facts, more_wh: int) -> Line:
    code, name, price, sheet = rider.line_code, rider.name, factor.price, rider.sheet
    assert price is not None
    match factor.per:
        case "kWh":
            used = on.net if rider.is_fuel else on.gross
            wh = used.delivered.get(rider.hours, 0) if rider.hours else used.delivered_wh
            return priced(code, name, kwh(wh + more_wh), "kWh", price, sheet)
        case "kW":
            assert on.gross.demands
            return priced(code, name, on.gross.demands.month.kw, "kW", price, sheet)
        case "block":
            return priced(code, name, max(facts.storm_kwh / KWH_IN_A_STORM_BLOCK, Decimal(1)), "block", price, sheet)
        case "account":
            return by_the_day(code, name, 1, "account", price, sheet, on.fixed_days)
        case "percent of base rate":
            return share(code, name, on.base_rate, price, sheet)


def surcharge_line(tariff: Tariff, surcharge: Surcharge, billed_wh: int) -> Line:
    item = tariff.item(surcharge.schedule, surcharge.item)
    unit_price = item.known_price if surcharge.agreed_price is None else surcharge.agreed_price
    if (percent := surcharge.percent_of_kwh) is None:
        return priced(surcharge.code, item.name, surcharge.count, item.per, unit_price, item.sheet)
    label = f"{item.name}, {percent.normalize():f}% of your use"
    return priced(surcharge.code, label, kwh(billed_wh) * percent / 100, "kWh", unit_price, item.sheet)


def tax_lines(tariff: Tariff, charges: Decimal, facts: Facts) -> list[Line]:
    if not (tax := tariff.tax):
        return []
    plain = min(tax.franchise_percent, PLAIN_FRANCHISE_PERCENT)
    excess = f"{tax.name} franchise fee above {PLAIN_FRANCHISE_PERCENT}%"
    lines = [
        share("franchise_fee", f"{tax.name} franchise fee", charges, plain, tax.sheet),
        share("franchise_fee_excess", excess, charges, tax.franchise_percent - plain, tax.sheet),
    ]
    if not facts.tax_exempt:
        is_home = (facts.service_level or tariff.rate_code.levels[0]) == HOME_LEVEL
        percent = tax.home_sales_percent if is_home else tax.other_sales_percent
        lines.append(share("sales_tax", "Sales tax", charges + total(lines), percent, tax.sheet))
    return [line for line in lines if line.price]


def share(code: str, description: str, dollars: Decimal, percent: Decimal, sheet: str) -> Line:
    return priced(code, description, dollars, DOLLARS, percent.scaleb(-2), sheet)
