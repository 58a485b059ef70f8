"""Changing the book. A version that may have priced a bill never changes."""

from datetime import date

from django.db import IntegrityError, transaction

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.periods import Month
from accounts.refusals import Refusal
from billing.moved import moved_names
from billing.rating.book import Book
from billing.rating.consistency import check_book
from billing.rating.rates import Rate
from billing.rating.schedules import Rider, Schedule
from billing.tariffs.library import add_version, current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import listed_prices

__getattr__ = moved_names(confirm_first_month="billing.bills.first_months")


def book_after(version: Schedule, today: date) -> Book:
    """The book as it would be with this version, or a refusal."""
    book = current_book()
    if version.first_month <= Month.of(today) and not _replaces_no_price(book, version):
        earliest = Month.of(today).plus(1)
        raise Refusal(
            "not_future",
            f"A new price starts in a future billing month: {earliest} at the earliest. To put right a price that is "
            "in force, supersede it.",
        )
    after = book.with_version(version)
    check_change(book, after, version)
    return after


def check_change(book: Book, after: Book, version: Schedule) -> None:
    check_book(after)
    if isinstance(old := book.version(version.schedule, version.first_month), Rate) and isinstance(version, Rate):
        dropped = (_codes_of(old) - _codes_of(version)) | (old.fixtures.keys() - version.fixtures.keys())
        if dropped:
            raise Refusal(
                "bad_schedule", f"{version.schedule} would leave {min(dropped)} with no price. Close it instead."
            )


def _codes_of(rate: Rate) -> set[str]:
    return {name for each in rate.codes for name in (each.code, *each.also)}


def _replaces_no_price(book: Book, version: Schedule) -> bool:
    """No bill can have used what had no price, so its first one may start at any time."""
    if version.schedule not in book.history:
        return not isinstance(version, Rider)
    known = [price.price for each in book.history[version.schedule] for price in listed_prices(each)]
    return all(price is None for price in known)


def publish(version: Schedule, by: User, reason: str, today: date) -> TariffVersion:
    try:
        with transaction.atomic():
            book_after(version, today)
            row = add_version(version, published_by=by)
            record(None, by, f"Published {row}", reason)
    except IntegrityError:
        raise Refusal("version_exists", "Someone has just published a version for that month.") from None
    return row


def can_withdraw(row: TariffVersion, today: date) -> bool:
    is_part_of_an_edition = row.edition or row.superseded_by.exists()
    return not (row.shipped_as or is_part_of_an_edition) and row.version.first_month > Month.of(today)


@transaction.atomic
def withdraw(row: TariffVersion, by: User, reason: str, today: date) -> None:
    if not can_withdraw(row, today):
        raise Refusal("in_force", "Only a published version whose first month is still to come can be withdrawn.")
    record(None, by, f"Withdrew {row}", reason)
    row.delete()
