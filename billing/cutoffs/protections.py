"""Everything that stands between an account and a cut-off. Ordering and releasing both ask here."""

from collections.abc import Iterator
from datetime import date, datetime

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import CENTRAL, hour_name
from accounts.sentences import Quantity, Unit, say
from billing import hooks
from billing.business_days import is_business_day
from billing.cutoffs import dates
from billing.cutoffs.amounts import is_settled, owed_under
from billing.cutoffs.models import CutOff, Moratorium
from billing.cutoffs.weather import weather_holds
from billing.hooks import Hold
from billing.rating.schedules import Terms
from billing.tariffs.library import terms_on

__all__ = [
    "has_lapsed",
    "holds",
    "hours_in_words",
    "is_settled",
    "owed_under",
    "reasons_not_to_order",
    "reasons_to_wait",
    "weather_holds",
]

_FRIDAY = 4


def has_lapsed(cut_off: CutOff, today: date) -> bool:
    return (today - (cut_off.mailed_date or today)).days > terms_on(today).notice_life_days


def holds(account: ServiceAccount, today: date) -> Iterator[Hold]:
    """Those that last for days."""
    for moratorium in Moratorium.objects.filter(first_date__lte=today, last_date__gte=today):
        reason = say(_("We are making no cut-offs through %(last_date)s."), last_date=moratorium.last_date)
        yield Hold("moratorium", reason, last_date=moratorium.last_date)
    for each in hooks.everyone:
        yield from each.holds(account, today)


def reasons_not_to_order(cut_off: CutOff, today: date) -> Iterator[Hold]:
    if cut_off.closed_date or is_settled(cut_off, today):
        yield Hold("settled", "What the notice asked for is paid, disputed or under an agreement.")
    if today not in cut_off.account.service:
        yield Hold("moved_out", "This customer's service has ended.")
    if has_lapsed(cut_off, today):
        yield Hold("notice_lapsed", "The notice is too old to act on.")
    if not cut_off.mailed_date or today < cut_off.earliest_date(today):
        yield Hold("notice_period", "The notice has not been in the mail long enough.")
    yield from holds(cut_off.account, today)
    if today < dates.earliest_date(cut_off, [], today):
        yield Hold("final_notice", "The customer has not had the time that a final notice gives.")


def hours_in_words(terms: Terms) -> str:
    told = _(
        "We cut off service only on business days, from %(from_hour)s to %(until_hour)s, "
        "and on Fridays until %(friday_until_hour)s."
    )
    return say(
        told,
        from_hour=_on_the_clock(terms.cut_off_from_hour),
        until_hour=_on_the_clock(terms.cut_off_until_hour),
        friday_until_hour=_on_the_clock(terms.friday_cut_off_until_hour),
    )


def _on_the_clock(hour: int) -> Quantity:
    return Quantity(hour, Unit.COUNT, hour_name(hour))


def reasons_to_wait(account: ServiceAccount, now: datetime, today: date) -> Iterator[Hold]:
    """Those that only put an order off until another day or hour."""
    terms = terms_on(today)
    until_hour = terms.friday_cut_off_until_hour if today.weekday() == _FRIDAY else terms.cut_off_until_hour
    if not (is_business_day(today) and terms.cut_off_from_hour <= now.astimezone(CENTRAL).hour < until_hour):
        yield Hold("outside_hours", hours_in_words(terms))
    yield from weather_holds(account, today, now)
