"""Pricing past usage on a rate, with no bill issued. Nothing here needs Django."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from accounts.periods import DAY, Month, Period, local_time, whole_periods
from accounts.refusals import Refusal
from accounts.usage.estimation import LARGEST_PATCH, filled, missing_share
from accounts.usage.readings import Readings, Series
from billing.rating.best_bill import GUARANTEED_BILLS, best_bill_lines
from billing.rating.book import Book
from billing.rating.caveats import price_caveats
from billing.rating.conditions import CONDITIONS, is_meant_for, unmet_by_facts
from billing.rating.determinants import HOUR
from billing.rating.facts import Facts
from billing.rating.lines import ZERO
from billing.rating.load_factor import load_factor_objection
from billing.rating.pricing import Rated, rate_periods
from billing.rating.rates import Rate, RateCode
from billing.rating.usage_limits import first_breach

# Gives the facts that hold a period's own measurements.
Measured = Callable[[Period], Facts] | None


class Usable(NamedTuple):
    """The periods that are complete enough to price, with their small gaps filled."""

    readings: Readings
    periods: list[Period]
    notes: list[str]
    # Earlier periods among the readings, which only feed ratchets.
    before: Sequence[Period] = ()


@dataclass(frozen=True)
class Quote:
    rate: Rate
    rate_code: RateCode
    bills: list[Rated]
    # Why the usage or the facts do not qualify, or why it could not be priced.
    objection: str = ""

    @cached_property
    def total(self) -> Decimal:
        return sum((bill.total for bill in self.bills), ZERO)


def usable_periods(readings: Readings, periods: Sequence[Period]) -> Usable:
    is_regular = periods and 0 < readings.delivered.step <= HOUR
    if is_regular and not readings.delivered.gaps(*(span := periods[0].hull(periods[-1]).instants)):
        return Usable(Readings(readings.delivered.between(*span), readings.received), list(periods), [])
    kept, parts, notes = [], [], []
    for period in periods:
        missing = missing_share(readings.delivered, period, readings.time_off)
        if missing > LARGEST_PATCH:
            notes.append(f"Left out {_named(period)}: {_percent(missing)} of it has no readings.")
            continue
        if missing:
            notes.append(f"In {_named(period)}, {_percent(missing)} of the time is filled in from similar days.")
        kept.append(period)
        parts.append(filled(readings.delivered, period, readings.time_off))
    return Usable(Readings(Series.join(parts), readings.received), kept, notes)


def usable_in_file(readings: Readings, read_day: int) -> Usable:
    """Only periods that lie wholly between the first reading and the last."""
    delivered = readings.delivered
    if not len(delivered):
        return Usable(readings, [], ["The file has no readings of energy delivered, so there is nothing to price."])
    first, last = int(delivered.start[0]), int(delivered.end[-1])
    whole_days = Period(local_time(first - 1).date() + DAY, local_time(last).date())
    if periods := whole_periods(whole_days, read_day):
        return usable_periods(readings, periods)
    covers = f"The readings ({Period.touched_by(first, last)}) cover"
    return Usable(readings, [], [f"{covers} no whole period from day {read_day} of one month to the next."])


def quote(
    book: Book, code: str, usable: Usable, facts: Facts, prices: Month | None, today: Month, measured: Measured = None
) -> Quote:
    """With no `prices`, each period is priced at its own month's."""
    rate, rate_code = book.rate(code, prices or today)
    if facts.jurisdiction:
        book.tax(facts.jurisdiction, prices or today)
    readings, periods = usable.readings, usable.periods
    bills = list(rate_periods(book, code, readings, periods, facts, prices, before=usable.before, measured=measured))
    if rate.best_bill_against and facts.previous_rate and len(bills) >= GUARANTEED_BILLS:
        *_, last = year = bills[:GUARANTEED_BILLS]
        paid = sum((bill.total for bill in year), ZERO)
        credit = best_bill_lines(last.tariff, readings, periods[:GUARANTEED_BILLS], paid, facts, prices)
        bills[GUARANTEED_BILLS - 1] = last._replace(lines=last.lines + credit)
    objection = " ".join(CONDITIONS[name].unmet for name in unmet_by_facts(rate_code, facts))
    history = [(bill.period, bill.used_wh) for bill in bills]
    if rate.usage_limit and not rate_code.unmetered and (found := first_breach(rate, history)):
        period, breach = found
        objection = f"This usage does not qualify: by {period.billing_month.name}, {breach.reason}."
    return Quote(rate, rate_code, bills, objection or load_factor_objection(rate, readings.delivered, periods))


def quote_or_explain(
    book: Book, code: str, usable: Usable, facts: Facts, prices: Month, measured: Measured = None
) -> Quote:
    """In a comparison, one rate that needs more than is known must not stop the others."""
    try:
        return quote(book, code, usable, facts, prices, prices, measured)
    except Refusal as refusal:
        if refusal.code not in ("readings_too_coarse", "unknown_avoided_cost", "unknown_fact", "no_fixtures"):
            raise
        return Quote(*book.rate(code, prices), [], refusal.message)


def compare(book: Book, usable: Usable, facts: Facts, prices: Month) -> list[Quote]:
    """Every rate that the facts leave open, cheapest first, with those that do not qualify last."""
    codes = [
        rate_code.code
        for rate, rate_code in book.rate_codes(prices, facts.utility)
        if is_meant_for(rate, rate_code, facts) and not unmet_by_facts(rate_code, facts)
        if not rate_code.by_arrangement and rate_code.net_billing == (facts.avoided_cost_off_peak is not None)
    ]
    if not codes:
        raise Refusal("unknown_price", f"No rate for this kind of service has prices that are known for {prices}.")
    quotes = [quote_or_explain(book, code, usable, facts, prices) for code in codes]
    return sorted(quotes, key=lambda quote: (not quote.bills, bool(quote.objection), quote.total))


def price_notes(quotes: Sequence[Quote]) -> list[str]:
    return price_caveats(bill for quote in quotes for bill in quote.bills)


def _named(period: Period) -> str:
    return f"{period.billing_month} ({period})"


def _percent(share: Fraction) -> str:
    return f"{max(round(Decimal(share.numerator * 100) / share.denominator, 1), Decimal('0.1'))}%"
