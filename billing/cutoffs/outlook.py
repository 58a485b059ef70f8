"""What a customer under a cut-off notice needs to know: what will happen, when, and each way to prevent it."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.sentences import say, together
from billing.business_days import business_day_from
from billing.cutoffs import amounts, dates, notices, protections
from billing.cutoffs.cases import open_case, ways_to_prevent
from billing.cutoffs.models import CutOff, ServiceOrder
from billing.hooks import MEDICAL_ALERTS, Alert, Hold
from billing.ledger.statement import statement_of
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on

_MEDICAL_HOLDS = ("medical", "commission")


@dataclass(frozen=True)
class Outlook:
    stage: str
    headline: str
    detail: str
    amount: Decimal
    earliest_date: date | None
    holds: list[Hold]
    ways: list[Alert]
    commission_phone: str = notices.CONSUMER_SERVICES_PHONE


def outlook(account: ServiceAccount, today: date) -> Outlook | None:
    cut_off = open_case(account)
    if cut_off is None:
        return None
    if cut_off.orders.filter(action=ServiceOrder.Action.RECONNECT, status__in=ServiceOrder.OPEN).exists():
        return Outlook(
            stage="reconnecting",
            headline=_("We are reconnecting you"),
            detail=notices.when_it_will_be_on(),
            amount=ZERO,
            earliest_date=None,
            holds=[],
            ways=[],
        )
    if cut_off.disconnected_date:
        return _disconnected(cut_off, cut_off.disconnected_date, today)
    return _noticed(cut_off, today)


def without_medical_facts(whole: Outlook) -> Outlook:
    """For someone who may know that a shutoff is on hold, but not that it is for someone's health."""
    holds = [hold for hold in whole.holds if hold.code not in _MEDICAL_HOLDS]
    if len(holds) == len(whole.holds):
        return whole
    holds.append(Hold("private", _("The account's holder can see why, and for how long.")))
    # The one that is in force would be missing from the ways to get one.
    ways = [way for way in whole.ways if way.kind not in MEDICAL_ALERTS]
    return replace(whole, holds=holds, ways=ways)


def _disconnected(cut_off: CutOff, since: date, today: date) -> Outlook:
    amount = amounts.payable(amounts.owed_to_reconnect(cut_off, today))
    detail = [say(_("Pay %(amount)s now."), amount=amount), notices.reconnection_in_words(cut_off)]
    return Outlook(
        stage="disconnected",
        headline=say(_("Your service was cut off on %(cut_off_date)s"), cut_off_date=since),
        detail=_in_full(cut_off, detail, amount, today),
        amount=amount,
        earliest_date=None,
        holds=[],
        ways=ways_to_prevent(cut_off.account, today),
    )


def _noticed(cut_off: CutOff, today: date) -> Outlook:
    amount = amounts.payable(amounts.owed_under(cut_off, today))
    holds = list(protections.holds(cut_off.account, today))
    ways = ways_to_prevent(cut_off.account, today)
    if holds:
        detail = [say(_("%(amount)s is still owed, so service may be cut off once the hold ends."), amount=amount)]
        headline = _("Your cut-off is on hold")
        return Outlook(
            "held",
            headline,
            _in_full(cut_off, detail, amount, today),
            amount,
            earliest_date=None,
            holds=holds,
            ways=ways,
        )

    terms = terms_on(today)
    earliest = business_day_from(max(dates.earliest_date(cut_off, holds, today), today))
    if earliest == today:
        headline = _("Your electricity may be cut off today")
    else:
        told = _("Your electricity may be cut off from %(weekday)s, %(earliest_date)s")
        headline = say(told, weekday=f"{earliest:%A}", earliest_date=earliest)
    weather = _(
        "We never cut off a home when it is forecast to be below %(coldest_f)s°F, or to feel like "
        "%(hottest_f)s°F or more."
    )
    detail = [
        say(_("Pay %(amount)s and the cut-off is cancelled at once."), amount=amount),
        protections.hours_in_words(terms),
        say(weather, coldest_f=terms.coldest_f, hottest_f=terms.hottest_f),
    ]
    return Outlook(
        "noticed",
        headline,
        _in_full(cut_off, detail, amount, today),
        amount,
        earliest_date=earliest,
        holds=[],
        ways=ways,
    )


def _in_full(cut_off: CutOff, sentences: list[str], amount: Decimal, today: date) -> str:
    needed = statement_of(cut_off.account, today).top_up_needed
    if needed > amount:
        more = _("Your balance has fallen since our notice. To avoid another, pay at least %(top_up)s.")
        sentences = [*sentences, say(more, top_up=needed)]
    if amounts.needs_cleared_money(amounts.demands_of(cut_off)):
        sentences = [*sentences, notices.cleared_money_in_words()]
    return together(sentences)
