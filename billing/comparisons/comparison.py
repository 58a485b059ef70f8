"""An account's own last twelve months under each rate open to it, at today's prices."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from functools import cache, cached_property

from accounts.periods import DAY, Period, whole_periods
from accounts.refusals import Refusal
from accounts.remembering import remembered
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings, days_with_readings
from billing.comparisons.past_use import past_use
from billing.enrollment.eligibility import Choices, Option
from billing.enrollment.rates import facts_for
from billing.quotes.quoting import Quote, Usable, price_notes, quote_or_explain
from billing.rating.demand import RATCHET_BILLS
from billing.rating.facts import HOME_LEVEL, Facts
from billing.rating.lines import ZERO

PERIODS_COMPARED = 12
# Below this a year, a switch is not worth a customer's attention.
WORTHWHILE_SAVING = Decimal(12)


@dataclass(frozen=True, eq=False)
class Compared:
    option: Option
    quote: Quote | None
    saving: Decimal | None

    @property
    def is_worth_suggesting(self) -> bool:
        """Never a rate that is barred, that the usage fails, or that needs a car we know nothing of."""
        if self.option.barrier or self.option.needs_vehicle or not self.quote or self.quote.objection:
            return False
        return (self.saving or 0) >= WORTHWHILE_SAVING


@dataclass(frozen=True)
class Comparison:
    periods: list[Period]
    rates: list[Compared]

    @property
    def priced(self) -> list[Compared]:
        return [compared for compared in self.rates if compared.quote and compared.quote.bills]

    @property
    def price_notes(self) -> list[str]:
        return price_notes([compared.quote for compared in self.rates if compared.quote])

    @property
    def has_barred(self) -> bool:
        return any(compared.option.barrier for compared in self.rates)

    @property
    def is_whole_year(self) -> bool:
        return len(self.periods) == PERIODS_COMPARED

    @cached_property
    def best(self) -> Compared | None:
        """The rate to suggest. Part of a year is too little to go by."""
        savers = [compared for compared in self.rates if compared.is_worth_suggesting]
        if not (savers and self.is_whole_year):
            return None
        return max(savers, key=lambda compared: compared.saving or 0)


def _coming_facts(choices: Choices) -> Facts:
    """The account as it will be when a change of rate could start."""
    return facts_for(choices.account, Period(choices.start_date, choices.start_date + DAY))


@remembered
def last_twelve_periods(choices: Choices) -> Usable:
    account = choices.account
    if not (days := days_with_readings(account)):
        return Usable(Readings(), [], [])
    recent = Period(max(days.start, days.end - timedelta(days=400)), days.end)
    periods = whole_periods(recent, account.read_day)[-PERIODS_COMPARED:]
    usable = past_use(account, account_readings(account, recent), periods, _coming_facts(choices))
    if not (periods and any(option.rate.has_ratchet for option in choices.options if not option.barrier)):
        return usable
    before = whole_periods(Period(days.start, periods[0].start), account.read_day)[-RATCHET_BILLS:]
    earlier = account_readings(account, before[0].hull(before[-1])) if before else Readings()
    return usable._replace(readings=Readings.join([earlier, usable.readings]), before=before)


@remembered
def compare_rates(choices: Choices) -> Comparison:
    return compare_on(choices, last_twelve_periods(choices), choices.options)


def cheaper_rate(choices: Choices) -> Compared | None:
    """`compare_rates(choices).best`, without pricing what could not be it."""
    options = [each for each in choices.options if each.is_current or not (each.barrier or each.needs_vehicle)]
    return compare_on(choices, last_twelve_periods(choices), options).best if len(options) > 1 else None


def compare_on(
    choices: Choices, usable: Usable, options: list[Option], suppose: Callable[[Facts], Facts] = lambda facts: facts
) -> Comparison:
    facts = _coming_facts(choices)
    # A home's periods have no measurements of their own, unless it generates.
    is_measured = facts.service_level != HOME_LEVEL or choices.rate_code.net_billing
    facts = suppose(facts.but(nebo_credit=ZERO, after_tax=()))

    @cache
    def measured_in(period: Period) -> Facts:
        return facts_for(choices.account, period).but(nebo_credit=ZERO, after_tax=())

    measured = measured_in if is_measured else None

    def priced(option: Option) -> Quote:
        try:
            return quote_or_explain(choices.book, option.rate_code.code, usable, facts, choices.month, measured)
        except Refusal as refusal:
            return Quote(option.rate, option.rate_code, [], refusal.message)

    quotes = {option.rate_code.code: priced(option) for option in options if not option.barrier}
    current = quotes[choices.current_code]
    rates = []
    for option in options:
        quote = quotes.get(option.rate_code.code)
        comparable = quote and quote.bills and current.bills and not option.is_current
        rates.append(Compared(option, quote, current.total - quote.total if quote and comparable else None))
    return Comparison(usable.periods, rates)
