"""How a contract changes a standard rate's lines."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import dropwhile

from accounts.figures import number
from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing.rating.basis import Basis, by_the_day
from billing.rating.book import Tariff
from billing.rating.lines import ZERO, Line, cents, lump, priced, total
from billing.rating.riders import share

# Sheets 66-1 and 67-1.
NOT_FOR_STANDBY = "A customized contract rate is not for standby or supplemental service."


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


def credit_received(lines: Iterable[Line], schedule: str) -> Decimal:
    """What a bill's demand credit came to, once the minimum bill had taken any of it back."""
    code = f"{schedule.lower()}_credit"
    # The rate's own minimum stands before the credit, and the credit's floor after it.
    from_the_credit = dropwhile(lambda line: line.code != code, lines)
    return max(ZERO, ZERO - total(line for line in from_the_credit if line.code in (code, "minimum")))


def contract_lines(tariff: Tariff, basis: Basis, standard: list[Line]) -> list[Line]:
    """In place of the standard lines and fuel. Sheet 66-2: they never cost more than those, riders included."""
    assert basis.facts.contract
    agreed = _agreed_lines(tariff, basis)
    base_rate = contract_base_rate(tariff, basis, standard)
    on_contract = total(agreed) + _riders_on(base_rate, tariff)
    on_standard = total(standard) + _fuel(tariff, basis) + _riders_on(total(standard), tariff)
    if on_contract <= on_standard:
        return agreed
    code = f"{basis.facts.contract.lower()}_cap"
    sheet = _contract_sheet(tariff, basis)
    return [*agreed, lump(code, "Down to what the standard rate would cost", on_standard - on_contract, sheet)]


def contract_base_rate(tariff: Tariff, basis: Basis, standard: list[Line]) -> Decimal:
    """What a rider takes its percentage of. Charges that are capped hold the standard rate's fuel, which bears none."""
    agreed = total(_agreed_lines(tariff, basis))
    is_capped = agreed > total(standard) + _fuel(tariff, basis)
    return total(standard) if is_capped else agreed


def _agreed_lines(tariff: Tariff, basis: Basis) -> list[Line]:
    facts = basis.facts
    sheet = _contract_sheet(tariff, basis)
    if tariff.is_standby:
        raise Refusal("bad_fact", NOT_FOR_STANDBY)
    if facts.contract_per_kwh is None:
        raise Refusal("unknown_price", "The tariff gives no contract prices. Enter contract_per_kwh at least.")
    used_kwh = kwh(basis.used.delivered_wh)
    lines = [
        by_the_day("base", "Contract monthly charge", 1, "month", facts.contract_monthly, sheet, basis.size.fixed_days),
        priced("energy", "Contract energy, fuel included", used_kwh, "kWh", facts.contract_per_kwh, sheet),
    ]
    if facts.contract_per_kw and basis.used.demands:
        lines.append(priced("demand", "Contract demand", basis.demands.month.kw, "kW", facts.contract_per_kw, sheet))
    return [line for line in lines if line.price]


def _contract_sheet(tariff: Tariff, basis: Basis) -> str:
    assert basis.facts.contract
    return tariff.book.price_list(basis.facts.contract, tariff.prices_month).sheet


def _fuel(tariff: Tariff, basis: Basis) -> Decimal:
    used_kwh = kwh(basis.used.delivered_wh)
    return sum((cents(used_kwh * rider.price) for rider in tariff.riders if rider.is_fuel), ZERO)


def _riders_on(base_rate: Decimal, tariff: Tariff) -> Decimal:
    percents = [rider.price for rider in tariff.riders if rider.per == "percent of base rate"]
    return sum((cents(base_rate * percent / 100) for percent in percents), ZERO)
