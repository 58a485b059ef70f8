"""What a rate's sheet adds to the lines of its charges."""

from decimal import Decimal
from math import ceil

from accounts.refusals import Refusal
from accounts.usage.readings import kwh
from billing.rating.basis import Basis, Size, by_the_day
from billing.rating.book import Tariff
from billing.rating.lines import Line, cents, lump, priced, total


def minimum_lines(tariff: Tariff, basis: Basis, lines: list[Line]) -> list[Line]:
    facts, least = basis.facts, basis.facts.minimum_bill
    if minimum := tariff.minimum:
        opens, closes = basis.period.instants
        average_kw = kwh(basis.used.delivered_wh) * 3600 / (closes - opens)
        peak_kw = basis.used.demands.month.kw if basis.used.demands else 0
        least = max(
            least,
            total(line for line in lines if line.code == "base")
            + minimum.per_kw * ceil(max(peak_kw, facts.connected_kw, average_kw))
            + minimum.per_kva * facts.transformer_kva
            + minimum.three_phase * (facts.three_phase or minimum.is_three_phase),
        )
    if not least or (short := cents(least) - total(lines)) <= 0:
        return []
    return [lump("minimum", f"To reach the minimum bill of ${cents(least):,}", short, (minimum or tariff.rate).sheet)]


def reactive_lines(tariff: Tariff, basis: Basis) -> list[Line]:
    if not (tariff.rate.reactive and basis.facts.max_kvar and basis.used.demands):
        return []
    allowed, charge = (tariff.item(tariff.rate.reactive, item) for item in ("allowance", "excess"))
    excess = basis.facts.max_kvar - basis.demands.month.kw * allowed.known_price / 100
    return [priced("reactive", charge.name, excess, "kVAR", charge.known_price, charge.sheet)] if excess > 0 else []


def lighting_lines(tariff: Tariff, basis: Basis) -> tuple[list[Line], int]:
    """Also gives the watt-hours that the sheets list for these fixtures."""
    facts, days, lines, wh = basis.facts, basis.size.fixed_days, [], 0
    if tariff.rate_code.by_fixture and not facts.fixtures:
        raise Refusal("no_fixtures", "This rate is billed from a list of fixtures, and there are none.")
    for code, count in facts.fixtures.items():
        _, fixture = tariff.book.fixture(code, tariff.prices_month)
        label = f"{fixture.name} ({code})"
        lines.append(by_the_day("lighting", label, count, "light", fixture.price, fixture.sheet, days))
        wh += Size(block_days=days).block_wh(fixture.kwh * count)
    return lines, wh


def rental_lines(basis: Basis, *, for_lighting: bool) -> list[Line]:
    return [
        by_the_day("facilities", rental.description, 1, "month", rental.price, "2-19", basis.size.fixed_days)
        if rental.per == "month"
        else priced("facilities", rental.description, Decimal(1), "year", rental.price, "2-19")
        for rental in basis.facts.rentals
        if rental.is_for_lighting == for_lighting
    ]
