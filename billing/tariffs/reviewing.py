"""Checking prices against the filed tariff, and recording that they have not changed."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.schedules import Rider
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion

_MONTHS_IN_A_YEAR = 12
_YEAR = timedelta(days=365)


def due_for_review(today: date) -> list[TariffVersion]:
    """Those that change most often come first."""
    rows = {(row.schedule, row.first_month): row for row in TariffVersion.objects.standing()}
    overdue = current_book().overdue_for_review(Month.of(today))
    return [rows[version.schedule, str(version.first_month)] for version in overdue]


def is_urgent(row: TariffVersion, today: date) -> bool:
    """Whether a version that is due for review has probably changed, or has been left for too long.

    Riders and purchase prices are reset on a timetable. The rest change only by a rate case or an ordinance, so a
    new installation has a year in which to check them.
    """
    is_reset_regularly = isinstance(row.version, Rider) or row.version.review_months < _MONTHS_IN_A_YEAR
    is_new_here = row.reviewed_date is None and today < timezone.localdate(row.published_at) + _YEAR
    return is_reset_regularly or not is_new_here


@transaction.atomic
def record_review(
    rows: Sequence[TariffVersion], by: User, today: date, *, next_review: Month | None = None, note: str = ""
) -> None:
    """Record them as reviewed and unchanged. With no `next_review`, each is due again after its own interval."""
    this_month = Month.of(today)
    for row in rows:
        if not row.is_standing:
            raise Refusal("superseded", f"{row} has been superseded. Review the version that took its place.")
        latest = this_month.plus(row.version.review_months)
        month = next_review or latest
        if not this_month < month <= latest:
            raise Refusal("bad_month", f"The next review of {row} must be between {this_month.plus(1)} and {latest}.")
        row.reviewed_by = by
        row.reviewed_date = today
        row.next_review_month = str(month)
        row.save(update_fields=["reviewed_by", "reviewed_date", "next_review_month"])
        record(None, by, f"Reviewed {row} and found it unchanged, until {month}", note)
