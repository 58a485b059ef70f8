"""Lines that come on top of a rate's own: riders, surcharges and taxes."""

from decimal import Decimal

from accounts.usage.readings import kwh
from billing.rating.basis import Basis, by_the_day
from billing.rating.book import Tariff
from billing.rating.determinants import Determinants
from billing.rating.facts import HOME_LEVEL, Facts, Surcharge
from billing.rating.lines import CENT, DOLLARS, ONE, Line, priced, total
from billing.rating.schedules import Rider, Tax

# Sheet 83-4.
KWH_IN_A_STORM_BLOCK = 100_000
LIGHTING_CLASS = "commercial"


def rider_lines(tariff: Tariff, gross: Determinants, basis: Basis, lighting_wh: int, base_rate: Decimal) -> list[Line]:
    """`gross` is the use before netting."""
    net, facts = basis.used, basis.facts
    # Lights are commercial, so on a home's or a factory's bill they have lines of their own.
    apart_wh = lighting_wh if lighting_wh and tariff.rate_code.rider_class != LIGHTING_CLASS else 0
    gross_kwh = kwh(gross.delivered_wh + lighting_wh - apart_wh)
    net_kwh = gross_kwh if net is gross else kwh(net.delivered_wh + lighting_wh - apart_wh)
    lines, has_opted_out, has_contract = [], facts.dsm_opt_out, facts.contract
    for code, name, sheet, per, price, is_fuel, hours, rider in tariff.riders:
        if has_opted_out and rider.can_opt_out:
            continue
        if has_contract and is_fuel:
            # Sheet 66-3 exempts only what is sold under the contract, which lights are not.
            lines += _lighting_rider_lines(rider, lighting_wh)
            continue
        match per if price else None:
            case "kWh":
                used = kwh(net.delivered.get(hours, 0)) if hours else net_kwh if is_fuel else gross_kwh
                lines.append(priced(code, name, used, per, price, sheet))
            case "percent of base rate":
                lines.append(share(code, name, base_rate, price, sheet))
            case "account":
                lines.append(by_the_day(code, name, 1, per, price, sheet, basis.size.rider_days))
            case "kW":
                lines.append(priced(code, name, basis.demands.month.kw, per, price, sheet))
            case "block":
                lines.append(priced(code, name, max(facts.storm_kwh / KWH_IN_A_STORM_BLOCK, ONE), per, price, sheet))
        if apart_wh:
            lines += _lighting_rider_lines(rider, apart_wh)
    return lines


def _lighting_rider_lines(rider: Rider, lighting_wh: int) -> list[Line]:
    if not lighting_wh:
        return []
    factor = rider.factor(LIGHTING_CLASS)
    if factor.per != "kWh" or not factor.price:
        return []
    return [priced(rider.line_code, f"{rider.name}, lighting", kwh(lighting_wh), "kWh", factor.price, rider.sheet)]


def surcharge_line(tariff: Tariff, surcharge: Surcharge, billed_wh: int) -> Line:
    item = tariff.item(surcharge.schedule, surcharge.item)
    unit_price = item.known_price if surcharge.agreed_price is None else surcharge.agreed_price
    if (percent := surcharge.percent_of_kwh) is None:
        return priced(surcharge.code, item.name, surcharge.count, item.per, unit_price, item.sheet)
    label = f"{item.name}, {percent.normalize():f}% of your use"
    return priced(surcharge.code, label, kwh(billed_wh) * percent / 100, "kWh", unit_price, item.sheet)


def tax_lines(tariff: Tariff, tax: Tax, taxed: list[Line], facts: Facts) -> list[Line]:
    charges, sheet = total(taxed), tax.sheet
    lines = [share(code, name, charges, percent, sheet) for code, name, percent in tax.franchise_fees]
    is_home = (facts.service_level or tariff.rate_code.levels[0]) == HOME_LEVEL
    if not facts.tax_exempt and (percent := tax.home_sales_percent if is_home else tax.other_sales_percent):
        lines.append(share("sales_tax", "Sales tax", charges + total(lines), percent, sheet))
    return lines


def share(code: str, description: str, dollars: Decimal, percent: Decimal, sheet: str) -> Line:
    return priced(code, description, dollars, DOLLARS, percent * CENT, sheet)
