"""Lines that come on top of a rate's own: riders, surcharges and taxes."""

from decimal import Decimal
from typing import NamedTuple

from accounts.usage.readings import kwh
from billing.rating.basis import by_the_day
from billing.rating.book import Tariff
from billing.rating.determinants import Determinants
from billing.rating.facts import HOME_LEVEL, Facts, Surcharge
from billing.rating.lines import DOLLARS, Line, priced, total
from billing.rating.schedules import Rider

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
    # Lights are commercial, so on a home's or a factory's bill they have lines of their own.
    apart_wh = on.lighting_wh if tariff.rate_code.rider_class != LIGHTING_CLASS else 0
    gross_kwh = kwh(on.gross.delivered_wh + on.lighting_wh - apart_wh)
    net_kwh = gross_kwh if on.net is on.gross else kwh(on.net.delivered_wh + on.lighting_wh - apart_wh)
    lines, has_opted_out, has_contract = [], facts.dsm_opt_out, facts.contract
    for rider, factor in tariff.riders:
        if (has_opted_out and rider.can_opt_out) or (has_contract and rider.is_fuel):
            continue
        if factor.price and factor.per == "kWh":
            used = kwh(on.net.delivered.get(rider.hours, 0)) if rider.hours else net_kwh if rider.is_fuel else gross_kwh
            lines.append(priced(rider.line_code, rider.name, used, "kWh", factor.price, rider.sheet))
        elif factor.price:
            lines.append(_other_rider_line(rider, factor.per, factor.price, on, facts))
        if apart_wh and (lit := rider.factor(LIGHTING_CLASS)).per == "kWh" and lit.price:
            lines.append(
                priced(rider.line_code, f"{rider.name}, lighting", kwh(apart_wh), "kWh", lit.price, rider.sheet)
            )
    return lines


def _other_rider_line(rider: Rider, per: str, price: Decimal, on: Ridden, facts: Facts) -> Line:
    code, name, sheet = rider.line_code, rider.name, rider.sheet
    match per:
        case "kW":
            assert on.gross.demands
            return priced(code, name, on.gross.demands.month.kw, "kW", price, sheet)
        case "block":
            return priced(code, name, max(facts.storm_kwh / KWH_IN_A_STORM_BLOCK, Decimal(1)), "block", price, sheet)
        case "account":
            return by_the_day(code, name, 1, "account", price, sheet, on.fixed_days)
    return share(code, name, on.base_rate, price, sheet)


def surcharge_line(tariff: Tariff, surcharge: Surcharge, billed_wh: int) -> Line:
    item = tariff.item(surcharge.schedule, surcharge.item)
    unit_price = item.known_price if surcharge.agreed_price is None else surcharge.agreed_price
    if (percent := surcharge.percent_of_kwh) is None:
        return priced(surcharge.code, item.name, surcharge.count, item.per, unit_price, item.sheet)
    label = f"{item.name}, {percent.normalize():f}% of your use"
    return priced(surcharge.code, label, kwh(billed_wh) * percent / 100, "kWh", unit_price, item.sheet)


def tax_lines(tariff: Tariff, taxed: list[Line], facts: Facts) -> list[Line]:
    if not (tax := tariff.tax):
        return []
    charges = total(taxed)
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
