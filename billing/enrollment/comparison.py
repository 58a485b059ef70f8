"""An account's own last twelve months under each rate open to it, at today's prices."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from accounts.periods import DAY, Month, Period, whole_periods
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings, days_with_readings
from billing.enrollment.eligibility import Choices, Option
from billing.enrollment.rates import facts_for
from billing.quotes.quoting import Quote, Usable, quote_or_explain, usable_periods

PERIODS_COMPARED = 12
# Below this a year, a switch is not worth a customer's attention.
WORTHWHILE_SAVING = Decimal(12)


@dataclass(frozen=True)
class Compared:
    option: Option
    quote: Quote | None
    saving: Decimal | None


@dataclass(frozen=True)
class Comparison:
    periods: list[Period]
    rates: list[Compared]

    @property
    def priced(self) -> list[Compared]:
        return [compared for compared in self.rates if compared.quote and compared.quote.bills]

    @property
    def is_whole_year(self) -> bool:
        return len(self.periods) == PERIODS_COMPARED

    @property
    def best(self) -> Compared | None:
        """The rate to suggest: never on part of a year, nor one that needs a car we know nothing of."""
        savers = [
            compared
            for compared in self.rates
            if (compared.saving or 0) >= WORTHWHILE_SAVING and not compared.option.needs_vehicle
        ]
        return max(savers, key=lambda compared: compared.saving or 0) if savers and self.is_whole_year else None


def last_twelve_periods(choices: Choices) -> Usable:
    account = choices.account
    if not (days := days_with_readings(account)):
        return Usable(Readings(), [], [])
    recent = Period(max(days.start, days.end - timedelta(days=400)), days.end)
    periods = whole_periods(recent, account.read_day)[-PERIODS_COMPARED:]
    return usable_periods(account_readings(account, recent), periods)


def compare_rates(choices: Choices, usable: Usable | None = None) -> Comparison:
    usable = usable or last_twelve_periods(choices)
    facts, prices = (
        facts_for(choices.account, Period(choices.start_date, choices.start_date + DAY)),
        Month.of(choices.today),
    )
    quotes = {
        option.rate_code.code: quote_or_explain(choices.book, option.rate_code.code, usable, facts, prices)
        for option in choices.options
        if not option.barrier
    }
    current = quotes[choices.current_code]
    rates = []
    for option in choices.options:
        quote = quotes.get(option.rate_code.code)
        comparable = quote and quote.bills and current.bills and not option.is_current
        rates.append(Compared(option, quote, current.total - quote.total if quote and comparable else None))
    return Comparison(usable.periods, rates)
