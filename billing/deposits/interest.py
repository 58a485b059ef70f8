from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from accounts.periods import Period, add_months
from accounts.refusals import Refusal
from billing.deposits.models import Deposit, DepositInterestRate
from billing.ledger.models import Kind
from billing.rating.lines import ZERO, cents

SHORTEST_HOLDING_DAYS = 30


def paid_in(deposit: Deposit) -> dict[date, Decimal]:
    """How much of the deposit was paid on each day."""
    settled = deposit.account.allocations.filter(charge__deposit=deposit, charge__kind=Kind.DEPOSIT)
    paid: defaultdict[date, Decimal] = defaultdict(Decimal)
    for amount, *days in settled.exclude(credit__deposit=deposit).values_list(
        "amount", "credit__entry_date", "charge__entry_date"
    ):
        paid[max(days)] += amount
    return {day: amount for day, amount in paid.items() if amount}


def held(deposit: Deposit) -> Decimal:
    return ZERO if deposit.closed_date else sum(paid_in(deposit).values(), ZERO)


def all_held(deposits: Iterable[Deposit]) -> Decimal:
    return sum((held(deposit) for deposit in deposits), ZERO)


def accrued_interest(deposit: Deposit, today: date) -> Decimal:
    """Simple interest by the day, at each calendar year's rate, since it was last paid."""
    # Sheet 102-3: interest runs to the end of service.
    today = min(today, deposit.account.service.end)
    paid = paid_in(deposit)
    if not paid or (today - min(paid)).days < SHORTEST_HOLDING_DAYS:
        return ZERO
    is_long = today >= add_months(min(paid), 12)
    rates = {
        rate.year: rate.long_percent if is_long else rate.short_percent for rate in DepositInterestRate.objects.all()
    }
    interest = ZERO
    for paid_date, amount in paid.items():
        earning = Period(max(paid_date, deposit.interest_paid_to_date or paid_date), today)
        for year in range(earning.start.year, today.year + 1):
            if days := earning.overlap(Period(date(year, 1, 1), date(year + 1, 1, 1))):
                if year not in rates:
                    raise Refusal(
                        "unknown_price", f"No deposit interest rate is on file for {year}. Staff must add it."
                    )
                interest += amount * rates[year] * days.days / 36_500
    return cents(interest)
