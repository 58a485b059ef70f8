"""The second step of rating: put a period's lines together, in the order in which they build on one another."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Month, Period
from accounts.usage.readings import Readings
from billing.rating import base_rate, contracts, generation, riders
from billing.rating.basis import DAYS_IN_A_MONTH, ONE_MONTH, Basis, Size
from billing.rating.book import Book, Tariff
from billing.rating.demand import BilledDemand, standby_contract_kw
from billing.rating.determinants import Determinants
from billing.rating.facts import Facts
from billing.rating.lines import ONE, ZERO, Line, total
from billing.rating.measuring import PastDemands, measure, metering_factor, ratcheted, split_at

SHORTEST_FULL_PERIOD_DAYS = 25


class Rated(NamedTuple):
    period: Period
    tariff: Tariff
    facts: Facts
    # As metered. The lines are for this times the metering factor.
    used: Determinants
    metering_factor: Decimal
    lighting_wh: int
    # By the label of the line that each is for.
    demands: dict[str, BilledDemand]
    lines: list[Line]

    @property
    def total(self) -> Decimal:
        return total(self.lines)

    @property
    def used_wh(self) -> int:
        return self.lighting_wh if self.tariff.rate_code.by_fixture else self.used.delivered_wh

    @property
    def credit_earned(self) -> list[Line]:
        if not self.tariff.rate_code.net_billing:
            return []
        return generation.credit_earned(self.used.times(self.metering_factor), self.period, self.facts)

    @property
    def credit_left(self) -> Decimal:
        spent = [line for line in self.lines if line.code == "nebo_credit"]
        return self.facts.nebo_credit + total(spent) + total(self.credit_earned)


def rate_period(
    book: Book, code: str, readings: Readings, period: Period, facts: Facts, prices: Month | None = None
) -> Rated:
    """Price the readings as they are. Filling any gaps first is the caller's decision."""
    tariff = book.tariff(code, period.billing_month, facts.jurisdiction, prices)
    return price(tariff, readings.between(*period.instants), period, facts)


def rate_periods(
    book: Book,
    code: str,
    readings: Readings,
    periods: Sequence[Period],
    facts: Facts,
    prices: Month | None = None,
    *,
    before: Sequence[Period] = (),
    measured: Callable[[Period], Facts] | None = None,
) -> Iterator[Rated]:
    """One after another, so that ratchets, a raised standby contract and net-billing credit carry over.

    Those `before` only feed the ratchet.
    """
    credit = facts.nebo_credit
    past = PastDemands(readings.delivered)
    standby_kw = 0
    for index, period in enumerate(periods):
        tariff = book.tariff(code, period.billing_month, facts.jurisdiction, prices)
        own = facts.measured_as(measured(period)) if measured else facts
        if looks_back := ratcheted(tariff, facts):
            own = own.but(past_demands=past.of(looks_back, [*before, *periods[:index]]))
        if tariff.rate_code.net_billing:
            own = own.but(nebo_credit=max(credit, ZERO))
        if standby_kw > own.raised_standby_kw:
            own = own.but(raised_standby_kw=standby_kw)
        rated = price(tariff, readings.between(*period.instants), period, own)
        yield rated
        if tariff.is_standby and rated.used.demands:
            standby_kw = standby_contract_kw(own, rated.used.demands.month.kw * rated.metering_factor)
        if tariff.rate_code.net_billing:
            credit = min(credit, ZERO) + rated.credit_left


def size_of(tariff: Tariff, period: Period, facts: Facts, days_so_far: int | None = None) -> Size:
    homes = facts.living_quarters if tariff.rate_code.per_home else 1
    is_prorated = period.days < SHORTEST_FULL_PERIOD_DAYS and not facts.is_whole_month
    days = period.days if is_prorated else DAYS_IN_A_MONTH
    if homes == 1 and days == DAYS_IN_A_MONTH and not days_so_far:
        return ONE_MONTH
    fixed_days = days_so_far or (DAYS_IN_A_MONTH if facts.whole_fixed_charges else days)
    return Size(homes, days, fixed_days, rider_days=days_so_far or DAYS_IN_A_MONTH)


def price(
    tariff: Tariff,
    readings: Readings,
    period: Period,
    facts: Facts,
    days_so_far: int | None = None,
    *,
    used: Determinants | None = None,
) -> Rated:
    """With `days_so_far` it is the bill so far, in which every fixed charge accrues at a thirtieth a day.

    `used` stands in for what the readings measure.
    """
    size = size_of(tariff, period, facts, days_so_far)
    used, factor = used or measure(tariff, readings, period, facts, size), metering_factor(tariff, facts)
    gross, adjusted = (used, facts) if factor is ONE else (used.times(factor), _adjusted(facts, factor))
    net = gross.netted() if tariff.rate_code.net_billing else gross
    basis = Basis(net, size, period, adjusted)
    services = _services(tariff, basis, readings, factor) if tariff.is_standby else [(tariff, basis)]

    lines: list[Line] = []
    for each, own in services:
        for charge in each.itemized_charges:
            lines += charge.lines(own)
    lighting: list[Line] = []
    lighting_wh = 0
    if facts.fixtures or tariff.rate_code.by_fixture:
        lighting, lighting_wh = base_rate.lighting_lines(tariff, basis)
    if tariff.minimum or facts.minimum_bill:
        # Area lights on another rate's bill are a service of their own, and do not count toward its minimum.
        lines += base_rate.minimum_lines(tariff, basis, lines + lighting if tariff.rate_code.by_fixture else lines)
    if facts.max_kvar:
        lines += base_rate.reactive_lines(services[-1][0], basis)
    outside_base_rate = ZERO
    if facts.contract:
        standard = lines
        lines = contracts.contract_lines(tariff, basis, standard)
        outside_base_rate = total(lines) - contracts.contract_base_rate(tariff, basis, standard)
    if facts.demand_credit:
        lines += contracts.demand_credit_lines(tariff, basis, lines)
    lines += lighting
    if facts.rentals:
        lines += base_rate.rental_lines(basis, for_lighting=True)
    lines += riders.rider_lines(tariff, gross, basis, lighting_wh, total(lines) - outside_base_rate)
    if facts.demand_credit:
        lines += contracts.credit_floor_lines(tariff, basis, lines)
    if facts.nebo_credit:
        lines += generation.credit_lines(tariff, lines, facts)
    if facts.rentals:
        lines += base_rate.rental_lines(basis, for_lighting=False)
    for surcharge in facts.surcharges:
        billed_wh = lighting_wh if tariff.rate_code.by_fixture else gross.delivered_wh
        lines.append(riders.surcharge_line(tariff, surcharge, billed_wh))
    if tariff.tax:
        lines += riders.tax_lines(tariff, tariff.tax, lines, facts)
    if facts.qf:
        lines += generation.purchase_lines(tariff, gross, facts)
    lines += facts.after_tax
    demands = _billed_demands(services) if used.demands and not facts.contract else {}
    return Rated(period, tariff, facts, used, factor, lighting_wh, demands, lines)


def _billed_demands(services: list[tuple[Tariff, Basis]]) -> dict[str, BilledDemand]:
    return {
        each.label: each.billed(basis) for tariff, basis in services for each in tariff.charges if each.kind == "demand"
    }


def _adjusted(facts: Facts, factor: Decimal, less_kw: int = 0) -> Facts:
    """The facts that are meter readings too."""

    def adjust(kw: Decimal | None) -> Decimal | None:
        return None if kw is None else max(kw - less_kw, ZERO) * factor

    past = (
        each.model_copy(update={"kw": adjust(each.kw), "on_peak_kw": adjust(each.on_peak_kw)})
        for each in facts.past_demands
    )
    return facts.but(past_demands=tuple(past), max_kvar=facts.max_kvar and facts.max_kvar * factor)


def _services(tariff: Tariff, basis: Basis, readings: Readings, factor: Decimal) -> list[tuple[Tariff, Basis]]:
    """Usually one. Load above a standby contract is a second, on the supplemental rate."""
    facts, period = basis.facts, basis.period
    if not (supplemental := tariff.supplemental(facts)):
        return [(tariff, basis)]
    standby_kw = facts.standby_kw or 0
    parts = split_at(readings.delivered, period, int(standby_kw / factor))
    return [
        (
            each,
            basis._replace(
                used=measure(each, Readings(part), period, facts, basis.size).times(factor),
                facts=_adjusted(facts, Decimal(1), less_kw=standby_kw),
            ),
        )
        for each, part in zip((tariff, supplemental), parts, strict=True)
    ]
