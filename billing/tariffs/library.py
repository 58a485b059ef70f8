"""The tariff book as the database holds it."""

from datetime import date
from functools import lru_cache
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts.customers.models import TaxJurisdiction
from accounts.management.base import database_is_ready
from accounts.periods import Month
from accounts.prepared import prepared
from accounts.remembering import remembered
from billing.rating.book import Book
from billing.rating.schedules import Schedule, Tax, Terms
from billing.tariffs.models import TariffVersion, columns_of
from billing.tariffs.shipped import shipped_versions


@remembered
def current_book() -> Book:
    """One small query tells whether the copy in this process is still the book."""
    return _book_with(frozenset(_digests()))


@prepared
def _digests() -> QuerySet[TariffVersion, tuple[str, int, str]]:
    return TariffVersion.objects.order_by().values_list("digest", "edition", "next_review_month")


@lru_cache(maxsize=4)
def _book_with(digests: frozenset[tuple[str, int, str]]) -> Book:
    """A version that has been committed since the digests were read is left out."""
    known = {(digest, edition) for digest, edition, _ in digests}
    stored = TariffVersion.objects.order_by("edition", "kind", "schedule")
    rows = [row for row in stored if (row.digest, row.edition) in known]
    return Book(
        [row.version for row in rows if not row.edition],
        superseding=[row.version for row in rows if row.edition],
        next_reviews={(row.schedule, row.version.first_month): row.review_month for row in rows},
    )


def add_version(version: Schedule, **origin: Any) -> TariffVersion:
    if isinstance(version, Tax):
        TaxJurisdiction.objects.get_or_create(code=version.schedule, defaults={"name": version.name})
    return TariffVersion.objects.create(**columns_of(version), **origin)


@transaction.atomic
def load_shipped_versions(**signal: Any) -> None:
    """Runs after `migrate`. It only adds: what is already there, or was published for that month, stands."""
    if not database_is_ready():
        return
    known = list(TariffVersion.objects.values_list("shipped_as", "schedule", "first_month"))
    files, months = {row[0] for row in known}, {row[1:] for row in known}
    for name, version in shipped_versions().items():
        if name not in files and (version.schedule, str(version.first_month)) not in months:
            add_version(version, shipped_as=name)


def terms_on(today: date) -> Terms:
    return current_book().terms(Month.of(today))
