"""What a customer is paid for energy that they send to the grid."""

from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing.rating.book import Tariff
from billing.rating.determinants import Determinants
from billing.rating.facts import Facts
from billing.rating.lines import Line, lump, priced, total

NEBO_SHEET = "51-3"


def credit_lines(tariff: Tariff, lines: list[Line], facts: Facts) -> list[Line]:
    """Credit from earlier bills pays for energy and nothing else."""
    if not tariff.rate_code.net_billing:
        return []
    used = min(facts.nebo_credit, total(line for line in lines if line.code == "energy"))
    return [lump("nebo_credit", "Net billing credit from earlier bills", -used, NEBO_SHEET)] if used > 0 else []


def credit_earned(used: Determinants, period: Period, facts: Facts) -> list[Line]:
    """It is no part of this bill: it can be spent from the next."""
    lines = []
    for hours, wh in used.surplus.items():
        cost, name = getattr(facts, f"avoided_cost_{hours}"), hours.replace("_", "-")
        if cost is None:
            raise Refusal(
                "unknown_avoided_cost",
                f"More was sent to the grid than was used in {period}, and the {name} avoided cost is not known. "
                "It comes from SPP's day-ahead price for every hour.",
            )
        lines.append(priced("nebo_earned", f"{name.capitalize()} surplus", kwh(wh), "kWh", cost, NEBO_SHEET))
    return lines


def purchase_lines(tariff: Tariff, used: Determinants, facts: Facts) -> list[Line]:
    assert facts.qf
    if tariff.rate_code.net_billing:
        raise Refusal("bad_fact", "Net billing cannot be combined with selling as a qualifying facility.")
    item = tariff.item("QF", facts.qf)
    return [priced("qf_purchase", item.name, kwh(used.received_wh), "kWh", -item.known_price, item.sheet)]
