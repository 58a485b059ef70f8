"""Everything that stands between an account and a cut-off. Ordering and releasing both ask here."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from accounts.customers.models import Customer, ServiceAccount
from accounts.periods import spell
from billing import hooks
from billing.business_days import is_business_hours
from billing.collections.debts import collectible
from billing.cutoffs.models import CutOff, Forecast, Moratorium
from billing.disputes.models import withheld
from billing.hooks import Hold
from billing.ledger.balances import balance_of
from billing.payments.in_flight import in_flight
from billing.rating.lines import CENT, ZERO
from billing.tariffs.library import terms_on


def owed_under(cut_off: CutOff, today: date) -> Decimal:
    account = cut_off.account
    if cut_off.is_prepaid:
        # A balance of exactly nothing has run out too, so it takes a cent more.
        short = balance_of(account) - in_flight(account) - withheld(account, today, date.max) + CENT
        return max(short, ZERO) if hooks.prepaid([account]) else ZERO
    return collectible(account, today, cut_off.due_by_date)


def is_settled(cut_off: CutOff, today: date) -> bool:
    return owed_under(cut_off, today) <= (0 if cut_off.is_prepaid else terms_on(today).smallest_debt)


def has_lapsed(cut_off: CutOff, today: date) -> bool:
    return (today - (cut_off.mailed_date or today)).days > terms_on(today).notice_life_days


def holds(account: ServiceAccount, today: date) -> Iterator[Hold]:
    """Those that last for days."""
    for moratorium in Moratorium.objects.filter(first_date__lte=today, last_date__gte=today):
        yield Hold("moratorium", f"We are making no cut-offs through {spell(moratorium.last_date)}.")
    for each in hooks.everyone:
        yield from each.holds(account, today)


def reasons_not_to_order(cut_off: CutOff, today: date) -> Iterator[Hold]:
    if cut_off.closed_date or is_settled(cut_off, today):
        yield Hold("settled", "What the notice asked for is paid, disputed or under an agreement.")
    if today not in cut_off.account.service:
        yield Hold("moved_out", "This customer's service has ended.")
    if not cut_off.mailed_date or today < cut_off.earliest_date(today):
        yield Hold("notice_period", "The notice has not been in the mail long enough.")
    if has_lapsed(cut_off, today):
        yield Hold("notice_lapsed", "The notice is too old to act on.")
    yield from holds(cut_off.account, today)


def weather_holds(account: ServiceAccount, today: date) -> Iterator[Hold]:
    terms, forecast = terms_on(today), Forecast.objects.filter(date=today).first()
    if forecast is None:
        yield Hold("no_forecast", "No forecast is on file for today.")
    elif account.customer.kind == Customer.Kind.RESIDENTIAL:
        if forecast.low_f < terms.coldest_f:
            yield Hold("cold", f"The forecast is below {terms.coldest_f}°F.")
        if forecast.heat_index_f >= terms.hottest_f:
            yield Hold("heat", f"The heat index is forecast to reach {terms.hottest_f}°F.")


def reasons_to_wait(account: ServiceAccount, now: datetime, today: date) -> Iterator[Hold]:
    """Those that only put an order off until another day or hour."""
    if not is_business_hours(now):
        yield Hold("outside_hours", "Cut-offs happen only on business days, from 8 to 5.")
    yield from weather_holds(account, today)
