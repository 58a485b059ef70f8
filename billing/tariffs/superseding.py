"""Putting a version in place of one that was wrong, or interim. The old one stays, for the bills that it priced."""

from datetime import date

from django.db import IntegrityError, transaction

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.book import Book
from billing.rating.schedules import Schedule
from billing.tariffs.library import add_version, current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.publishing import check_change


def last_month_priced(book: Book, version: Schedule) -> Month | None:
    """None if it holds until further notice."""
    following = book.version_after(version.schedule, version.first_month)
    return following.first_month.plus(-1) if following else version.last_month


def keeping_assumption(old: Schedule, version: Schedule) -> Schedule:
    """Putting its figures right does not settle when a version began."""
    is_assumed = old.first_month_assumed and version.first_month == old.first_month
    return version.model_copy(update={"first_month_assumed": is_assumed})


def book_superseding(old: TariffVersion, version: Schedule, today: date) -> Book:
    """The book as it would be with this version in place of the old one, or a refusal."""
    book = current_book()
    was = old.version
    if not old.is_standing:
        raise Refusal("superseded", f"{old} has been superseded already. Supersede the version that took its place.")
    if (version.schedule, version.kind, version.utility) != (was.schedule, was.kind, was.utility):
        raise Refusal("bad_schedule", f"It must keep the schedule, kind and utility of {old}.")
    if version.last_month != was.last_month:
        raise Refusal("bad_schedule", f"It must keep the last month of {old}, or some months would lose their price.")

    this_month = max(Month.of(today), was.first_month)
    latest = min(last_month_priced(book, was) or this_month, this_month)
    if not was.first_month <= version.first_month <= latest:
        raise Refusal(
            "outside_its_months",
            f"{old} can be superseded from a month between {was.first_month} and {latest}. For another month, "
            "supersede the version that prices it, or publish new prices if it is still to come.",
        )
    dates = {"first_month", "first_month_assumed"}
    if version.model_dump(exclude=dates) == was.model_dump(exclude=dates):
        raise Refusal("nothing_changed", f"That is the same as {old}. Change a price, or record it as reviewed.")

    after = book.superseded_by(version)
    check_change(book, after, version)
    return after


def add_superseding_version(old: TariffVersion, version: Schedule, by: User, reason: str, today: date) -> TariffVersion:
    """This changes only the book. `billing.repricing` calls it, and then sees to the bills."""
    try:
        with transaction.atomic():
            edition = book_superseding(old, version, today).edition
            row = add_version(version, published_by=by, supersedes=old, edition=edition, reason=reason)
            record(None, by, f"Superseded {old} with {row}", reason)
    except IntegrityError:
        raise Refusal("version_exists", "Someone has just superseded a version. Look again, and repeat it.") from None
    return row
