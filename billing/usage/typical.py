from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from accounts.periods import Month, Period
from billing.enrollment.rates import facts_of, rate_on
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, cents
from billing.rating.pricing import Rated, rate_period
from billing.tariffs.library import current_book
from billing.tariffs.preview import even_use

# Our own round figure for an Oklahoma home, used only until an account has a bill.
TYPICAL_DAILY_WH = 36_000


def average_bill(account: ServiceAccount, today: date) -> Decimal:
    """From six bills or more, their mean. From fewer, their daily use priced through a whole year."""
    bills = list(account.bills.standing().defer("stored_lines", "working")[:12])
    if len(bills) >= 6:
        return cents(sum((bill.total for bill in bills), ZERO) / len(bills))
    days = sum(bill.period.days for bill in bills)
    daily_wh = sum(bill.delivered_wh for bill in bills) // days if bills else TYPICAL_DAILY_WH
    book, now, facts = current_book(), Month.of(today), facts_of(account)
    code = rate_on(book, account, account.enrollments.all(), max(today, account.move_in_date))
    return cents(sum((bill.total for bill in typical_year(book, code, facts, daily_wh, now)), ZERO) / 12)


def typical_year(book: Book, code: str, facts: Facts, daily_wh: int, now: Month) -> list[Rated]:
    """Twelve months of even use, at today's prices."""
    year = [Period(now.plus(ahead).day(1), now.plus(ahead + 1).day(1)) for ahead in range(12)]
    return [rate_period(book, code, even_use(month, daily_wh * month.days), month, facts, now) for month in year]
