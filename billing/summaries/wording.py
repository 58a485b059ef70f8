"""What the yearly summary says. Every figure comes from the tariff book, and nothing here makes a query."""

from collections.abc import Iterator
from itertools import groupby

from django.conf import settings
from django.utils.translation import gettext as _

from accounts.customers.models import Customer, ServiceAccount
from accounts.notices.compose import Message
from accounts.periods import Month
from accounts.quantities import in_percent
from accounts.sentences import say, together
from billing import hooks
from billing.cutoffs.notices import CONSUMER_SERVICES_PHONE
from billing.cutoffs.protections import hours_in_words
from billing.enrollment.rates import facts_of
from billing.rating.book import Book
from billing.rating.conditions import is_meant_for, unmet_by_facts
from billing.rating.facts import Facts
from billing.rating.schedules import Terms
from billing.tariffs.published import PublishedRate, published_rates

KIND = "yearly_summary"


def summary(account: ServiceAccount, own: PublishedRate | None, book: Book, month: Month) -> Message:
    """`own` is None for an account that staff have yet to give a rate."""
    terms = book.terms(month)
    paragraphs = [
        _("Once a year we send you a summary of your rates and your protections. This one is for %(address)s.")
        % {"address": account.premises},
        *_own_rate(own),
        *_other_rates(own, facts_of(account), book, month),
        *_protections(account, own, terms),
        *(paragraph for each in hooks.everyone for paragraph in each.protections_in_summary(account, terms)),
        _(
            "For help with any of this, call us at %(our_phone)s. If we cannot agree, you can call the Oklahoma "
            "Corporation Commission's Consumer Services Division at %(their_phone)s."
        )
        % {"our_phone": settings.UTILITY["phone"], "their_phone": CONSUMER_SERVICES_PHONE},
    ]
    return Message(KIND, _("Your yearly summary of rates and protections"), paragraphs, account.url("rates"))


def _own_rate(own: PublishedRate | None) -> Iterator[str]:
    if not own:
        yield _("This account has no rate yet. Call us to have it set.")
        return
    yield together([_("Your rate is %(rate)s.") % {"rate": own.rate_code.name}, own.rate.summary, *own.terms])
    for season, prices in groupby(own.prices, key=lambda price: price.season):
        listed = "; ".join(f"{price.label}, {price.spelled}" for price in prices)
        yield f"{season}. {listed}."
    yield _("Fuel, other adjustments and taxes are added to these prices. Each bill lists them.")


def _other_rates(own: PublishedRate | None, facts: Facts, book: Book, month: Month) -> Iterator[str]:
    others = [each for each in published_rates(book, month, facts.utility) if _is_open(each, own, facts)]
    if not others:
        yield _("There is no other rate that you can choose by yourself. Call us if your use has changed.")
        return
    yield _("These other rates are open to you if you meet their terms. The Rates page shows what each would cost you.")
    for each in others:
        yield together([f"{each.rate_code.name}.", each.rate.summary, *each.terms])


def _is_open(other: PublishedRate, own: PublishedRate | None, facts: Facts) -> bool:
    """This goes by the kind of service. Terms that depend on the account's history are stated instead."""
    code = other.rate_code
    if not own or code.code == own.rate_code.code or other.rate.closed_since:
        return False
    if code.by_arrangement or own.rate_code.by_arrangement or code.net_billing != own.rate_code.net_billing:
        return False
    if code.unmetered and not code.by_fixture and facts.unmetered_kwh is None:
        return False
    return is_meant_for(other.rate, code, facts) and not unmet_by_facts(code, facts)


def _protections(account: ServiceAccount, own: PublishedRate | None, terms: Terms) -> Iterator[str]:
    days_to_pay = own.rate.days_to_pay if own else None
    yield say(
        _("You have at least %(days)s days to pay a bill. After that the late fee is %(percent)s."),
        days=days_to_pay or terms.days_to_pay,
        percent=in_percent(terms.late_fee_percent),
    )
    yield say(
        _("Before we cut off service for an unpaid monthly bill, we mail a notice at least %(days)s days ahead."),
        days=terms.notice_days,
    )
    yield say(
        _("We also send a final notice at least %(days)s business days ahead."), days=terms.final_notice_business_days
    )
    yield hours_in_words(terms)
    if account.customer.kind == Customer.Kind.RESIDENTIAL:
        yield say(
            _(
                "We do not cut off a home for debt when the forecast is below %(coldest)s°F, or when the heat index is "
                "%(hottest)s°F or more."
            ),
            coldest=terms.coldest_f,
            hottest=terms.hottest_f,
        )
    yield say(
        _(
            "If you cannot pay, ask for a payment agreement. You pay %(percent)s down and the rest in up to "
            "%(installments)s installments, and there is no cut-off while you keep to it."
        ),
        percent=in_percent(terms.down_payment_percent),
        installments=terms.most_instalments,
    )
    yield _("You can change the terms of a payment agreement once.")
    yield say(
        _("Once in 12 months, if nothing is past due, you can put off a due date by up to %(days)s days, with no fee."),
        days=terms.extension_days,
    )
    yield _("If you think a bill is wrong, dispute it. The amount in dispute brings no late fee and no cut-off.")
