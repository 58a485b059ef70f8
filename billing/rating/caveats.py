"""How far the prices in a quote or a bill can be relied on, in a customer's words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from accounts.periods import Month
from billing.rating.book import Tariff
from billing.rating.pricing import Rated
from billing.rating.rates import Rate
from billing.rating.schedules import Rider, Schedule, Tax


def price_caveats(bills: Iterable[Rated]) -> list[str]:
    """Say which prices behind these bills are interim, have an assumed date, or are past their review date."""
    interim: list[Schedule] = []
    overdue: list[Schedule] = []
    assumed: defaultdict[Month, list[Schedule]] = defaultdict(list)
    # One bill speaks for all that share its rate and its month's prices.
    samples = {(bill.tariff.rate.schedule, bill.tariff.prices_month): bill for bill in bills}
    for bill in samples.values():
        book = bill.tariff.book
        used = _versions_behind(bill)
        interim += [version for version in used if version.interim]
        overdue += [version for version in used if book.is_past_review(version, bill.tariff.prices_month)]
        for version in [*used, *_versions_to_come(bill.tariff, used)]:
            if version.first_month_assumed:
                assumed[version.first_month].append(version)

    caveats = [_subject_to_refund(interim)] if interim else []
    for month in sorted(assumed):
        caveats.append(
            f"We have assumed that new prices for {_named(assumed[month])} began in {month.name}, because our copy "
            "of the tariff gives no date. Real bills may differ."
        )
    if overdue:
        caveats.append(
            f"Our prices for {_named(overdue)} are past their review date, so newer ones may apply to real bills."
        )
    return caveats


def interim_remarks(bill: Rated) -> list[str]:
    interim = [version for version in _versions_behind(bill) if version.interim]
    return [_subject_to_refund(interim)] if interim else []


def _subject_to_refund(versions: Sequence[Schedule]) -> str:
    return (
        f"The prices for {_named(versions)} are interim and subject to refund. If the final prices are lower, we "
        "will give back the difference."
    )


def _versions_behind(bill: Rated) -> list[Schedule]:
    tariff = bill.tariff
    price_lists = [surcharge.schedule for surcharge in bill.facts.surcharges]
    if bill.facts.qf:
        price_lists.append("QF")
    return [*tariff.versions, *(tariff.book.price_list(name, tariff.prices_month) for name in price_lists)]


def _versions_to_come(tariff: Tariff, used: Sequence[Schedule]) -> list[Schedule]:
    """The next version of each price, and of riders not yet introduced. If its date is wrong, it applied already."""
    book = tariff.book
    firsts = (versions[0] for versions in book.history.values())
    riders = [first for first in firsts if isinstance(first, Rider) and first.utility == tariff.rate.utility]
    following = (book.version_after(version.schedule, tariff.prices_month) for version in [*used, *riders])
    return [version for version in following if version]


def _named(versions: Sequence[Schedule]) -> str:
    by_pace = sorted(versions, key=lambda version: version.review_months)
    *most, last = dict.fromkeys(_name_of(version) for version in by_pace)
    return f"{', '.join(most)} and {last}" if most else last


def _name_of(version: Schedule) -> str:
    if isinstance(version, Rate):
        return "the base rate"
    if isinstance(version, Tax):
        return f"{version.name}'s taxes"
    return f"'{version.name}'"
