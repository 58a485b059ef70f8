"""Subscriptions start, change and end between billing periods, so no bill is ever split."""

from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, add_months, next_read_date
from programs.gect.models import GreenSubscription
from programs.gect.options import NOTICE


def period_start_from(account: ServiceAccount, day: date) -> date:
    """The first day, this one included, on which one of the account's periods starts."""
    return account.move_in_date if day <= account.move_in_date else next_read_date(day - DAY, account.read_day)


def next_period_start(account: ServiceAccount, today: date) -> date:
    return period_start_from(account, today + DAY)


def end_after_notice(subscription: GreenSubscription, today: date) -> date:
    """The first end of a term that leaves 30 days. Ten-year options renew by the year, the others by the month."""
    assert subscription.term_end_date
    end, earliest = subscription.term_end_date, today + NOTICE
    while subscription.kind.is_ten_year and end < earliest:
        end = add_months(end, 12)
    return period_start_from(subscription.account, max(end, earliest))


def is_free_to_reconsider(subscription: GreenSubscription, today: date) -> bool:
    """Notice of a new price lets the customer change or leave, whatever the term."""
    return subscription.price_notices.filter(end_date__gte=today).exists()
