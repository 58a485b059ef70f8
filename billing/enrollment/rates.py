"""Which rate an account is on."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from functools import lru_cache

from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from accounts.customers.particulars import PARTICULARS
from accounts.lookups import Among
from accounts.periods import Month, Period
from accounts.prepared import prepared
from accounts.refusals import Refusal
from accounts.remembering import remembered
from billing import hooks
from billing.enrollment.models import RateEnrollment
from billing.rating.book import Book
from billing.rating.conditions import is_meant_for, unmet_by_facts
from billing.rating.facts import HOME_LEVEL, Facts

# Most accounts have the same few.
_facts = lru_cache(maxsize=1024)(Facts)


def facts_of(account: ServiceAccount) -> Facts:
    premises = account.premises
    is_home = account.customer.kind == account.customer.Kind.RESIDENTIAL
    return _facts(
        living_quarters=premises.living_quarters,
        jurisdiction=premises.jurisdiction_id,
        tax_exempt=account.tax_exempt,
        # A business in what was a house is on commercial secondary service.
        service_level=HOME_LEVEL if is_home else min(premises.service_level, HOME_LEVEL - 1),
        **{name: value for name in PARTICULARS if (value := getattr(premises, name)) not in (None, "")},
    )


def facts_in(periods: Mapping[ServiceAccount, Period]) -> dict[ServiceAccount, Facts]:
    """With whatever each account's programs add in that period."""
    facts = {account: facts_of(account) for account in periods}
    for each, accounts in hooks.concerned({account.pk: account for account in periods}):
        each.add_facts({account: periods[account] for account in accounts} if each.only_with else periods, facts)
    return facts


@remembered
def facts_for(account: ServiceAccount, period: Period) -> Facts:
    return facts_in({account: period})[account]


def default_rate(book: Book, account: ServiceAccount, month: Month) -> str:
    # Before the book begins, the first terms still say which rate is the default.
    month = max(month, book.history["TERMS"][0].first_month)
    facts = facts_of(account)
    for code in book.terms(month).default_rates:
        rate, rate_code = book.rate(code, month)
        if is_meant_for(rate, rate_code, facts) and not unmet_by_facts(rate_code, facts):
            return code
    raise Refusal("no_rate", "This account has no rate yet. Call us to have it set.")


@prepared
def _enrollments(account_ids: tuple[int, ...]) -> QuerySet[RateEnrollment]:
    return RateEnrollment.objects.filter(Among("account", account_ids))


def enrollments_of(accounts: Collection[ServiceAccount]) -> dict[int, list[RateEnrollment]]:
    """By account id, newest first."""
    by_id = {account.pk: account for account in accounts}
    found: dict[int, list[RateEnrollment]] = {pk: [] for pk in by_id}
    for enrollment in _enrollments(tuple(by_id)):
        enrollment.account = by_id[enrollment.account_id]
        found[enrollment.account_id].append(enrollment)
    return found


def enrollment_on(enrollments: Iterable[RateEnrollment], day: date) -> RateEnrollment | None:
    """`enrollments` are newest first, as the model orders them."""
    return next((enrollment for enrollment in enrollments if enrollment.start_date <= day), None)


def rate_on(book: Book, account: ServiceAccount, enrollments: Iterable[RateEnrollment], day: date) -> str:
    enrollment = enrollment_on(enrollments, day)
    return enrollment.rate_code if enrollment else default_rate(book, account, Month.of(day))
