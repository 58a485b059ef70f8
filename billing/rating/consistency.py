"""Checks that take a whole book, made before a version is published."""

from collections import Counter
from itertools import pairwise

from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.book import Book
from billing.rating.rates import Rate
from billing.rating.schedules import Rider


def check_book(book: Book) -> None:
    for schedule, versions in book.history.items():
        for earlier, later in pairwise(versions):
            if earlier.last_month and (gap := earlier.last_month.plus(1)) < later.first_month:
                raise Refusal(
                    "bad_schedule",
                    f"{schedule} would have a gap: no version prices {gap} to {later.first_month.plus(-1)}.",
                )
    for month in sorted({version.first_month for versions in book.history.values() for version in versions}):
        _check_month(book, month)


def _check_month(book: Book, month: Month) -> None:
    rates = [version for version in book.in_force(month) if isinstance(version, Rate)]
    riders = [version for version in book.in_force(month) if isinstance(version, Rider)]
    codes = [(name, rate) for rate in rates for code in rate.codes for name in (code.code, *code.also)]
    fixtures = [(f"fixture {name}", rate) for rate in rates for name in rate.fixtures]
    for name, times in Counter(name for name, _ in codes + fixtures).items():
        if times > 1:
            places = " and ".join(rate.schedule for each, rate in codes + fixtures if each == name)
            raise Refusal("bad_schedule", f"{places} would overlap: in {month} each has {name}.")
    for rate in rates:
        for code in rate.codes:
            if code.moves_to and code.moves_to not in dict(codes):
                raise Refusal("bad_schedule", f"In {month}, rate {code.code} moves to {code.moves_to}, which is gone.")
            for rider in riders:
                if rider.utility == rate.utility and code.rider_class not in rider.factors:
                    raise Refusal(
                        "bad_schedule",
                        f"In {month}, {rider.schedule} has no {code.rider_class} factor for rate {code.code}.",
                    )
