"""How a contract changes a standard rate's lines."""

from decimal import Decimal

from accounts.figures import number
from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing.rating.basis import Basis, by_the_day
from billing.rating.book import Tariff
from billing.rating.lines import ZERO, Line, cents, lump, priced, total
from billing.rating.riders import share


def demand_credit_lines(tariff: Tariff, basis: Basis, lines: list[Line]) -> list[Line]:
    """Only load above what was already there earns it, and only in a month that reaches the contract's."""
    facts = basis.facts
    assert facts.demand_credit
    schedule, _, name = facts.demand_credit.partition(":")
    item, demand = tariff.item(schedule, name.lower()), [line for line in lines if line.code == "demand"]
    if not demand or max(line.quantity for line in demand) < facts.required_kw:
        return []
    eligible = sum((cents(max(line.quantity - facts.existing_kw, ZERO) * line.price) for line in demand), ZERO)
    label = f"{item.name}, on demand above {number(facts.existing_kw)} kW" if facts.existing_kw else item.name
    return [share(f"{schedule.lower()}_credit", label, eligible, -item.known_price, item.sheet)]


def credit_floor_lines(tariff: Tariff, basis: Basis, lines: list[Line]) -> list[Line]:
    """Where the credit's sheet says so, the bill stays at or above the base and unreduced demand charges."""
    assert basis.facts.demand_credit
    prices = tariff.book.price_list(basis.facts.demand_credit.partition(":")[0], tariff.prices_month)
    short = total(line for line in lines if line.code in ("base", "demand")) - total(lines)
    return [lump("minimum", "To reach the minimum bill", short, prices.sheet)] * (prices.keeps_minimum and short > 0)


def contract_lines(tariff: Tariff, basis: Basis, standard: list[Line]) -> list[Line]:
    """In place of the standard lines and fuel, and never more than those."""
    facts = basis.facts
    assert facts.contract
    sheet, used_kwh = tariff.book.price_list(facts.contract, tariff.prices_month).sheet, kwh(basis.used.delivered_wh)
    if facts.contract_per_kwh is None:
        raise Refusal("unknown_price", "The tariff gives no contract prices. Enter contract_per_kwh at least.")
    lines = [
        by_the_day("base", "Contract monthly charge", 1, "month", facts.contract_monthly, sheet, basis.size.fixed_days),
        priced("energy", "Contract energy, fuel included", used_kwh, "kWh", facts.contract_per_kwh, sheet),
    ]
    if facts.contract_per_kw and basis.used.demands:
        lines.append(priced("demand", "Contract demand", basis.demands.month.kw, "kW", facts.contract_per_kw, sheet))
    fuel = sum((cents(used_kwh * each.price) for each in tariff.riders if each.is_fuel), Decimal(0))
    if (over := total(lines) - total(standard) - fuel) > 0:
        lines.append(lump(f"{facts.contract.lower()}_cap", "Down to what the standard rate would cost", -over, sheet))
    return [line for line in lines if line.price]
