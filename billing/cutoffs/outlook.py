"""What a customer under a cut-off notice needs to know: what will happen, when, and each way to prevent it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import spell
from billing.business_days import business_day_from
from billing.cutoffs import amounts, dates, notices, protections
from billing.cutoffs.cases import open_case, ways_to_prevent
from billing.cutoffs.models import CutOff, ServiceOrder
from billing.hooks import Alert, Hold
from billing.ledger.statement import statement_of
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on


@dataclass(frozen=True)
class Outlook:
    stage: str
    headline: str
    detail: str
    amount: Decimal
    earliest_date: date | None
    holds: list[Hold]
    ways: list[Alert]


def outlook(account: ServiceAccount, today: date) -> Outlook | None:
    cut_off = open_case(account)
    if cut_off is None:
        return None
    if cut_off.orders.filter(action=ServiceOrder.Action.RECONNECT, status__in=ServiceOrder.OPEN).exists():
        return Outlook(
            stage="reconnecting",
            headline=_("We are reconnecting you"),
            detail=_("It will be on within 24 hours."),
            amount=ZERO,
            earliest_date=None,
            holds=[],
            ways=[],
        )
    if cut_off.disconnected_date:
        return _disconnected(cut_off, cut_off.disconnected_date, today)
    return _noticed(cut_off, today)


def _disconnected(cut_off: CutOff, since: date, today: date) -> Outlook:
    amount = amounts.payable(amounts.owed_to_reconnect(cut_off, today))
    detail = [_("Pay %(amount)s now.") % {"amount": dollars(amount)}, notices.reconnection_in_words(cut_off)]
    return Outlook(
        stage="disconnected",
        headline=_("Your service was cut off on %(date)s") % {"date": spell(since)},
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
        detail = [
            _("%(amount)s is still owed, so service may be cut off once the hold ends.") % {"amount": dollars(amount)}
        ]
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
        headline = _("Your electricity may be cut off from %(weekday)s, %(date)s") % {
            "weekday": f"{earliest:%A}",
            "date": spell(earliest),
        }
    detail = [
        _("Pay %(amount)s and the cut-off is cancelled at once.") % {"amount": dollars(amount)},
        protections.hours_in_words(terms),
        _("We never cut off a home when it is forecast to be below %(cold)s°F, or to feel like %(hot)s°F or more.")
        % {"cold": terms.coldest_f, "hot": terms.hottest_f},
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
        more = _("Your balance has fallen since our notice. To avoid another, pay at least %(amount)s.")
        sentences = [*sentences, more % {"amount": dollars(needed)}]
    if amounts.needs_cleared_money(amounts.demands_of(cut_off)):
        sentences = [*sentences, notices.cleared_money_in_words()]
    return " ".join(sentences)
