"""What an edition of the book changes in the bills and fees that accounts have had. Nothing here writes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import zip_longest

from django.db.models import Exists, OuterRef
from django.db.models.fields.json import KT
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.periods import Month
from billing import hooks
from billing.bills.back_billing import change_in_charges, limit_back_billing
from billing.bills.drafting import Case, Draft, gather, redraft_bill
from billing.bills.models import Bill
from billing.bills.price_differences import settled_edition
from billing.ledger.models import Kind, LedgerEntry
from billing.rating.book import Book
from billing.rating.lines import ZERO, total
from billing.rating.pricing import Rated
from billing.rating.schedules import PriceList, Tax
from billing.repricing.models import SettledEdition


@dataclass(frozen=True)
class Change:
    """What the new prices do to one bill or one fee."""

    # The ledger's entry for the fee, or None for a bill.
    fee: LedgerEntry | None
    # The bill at the new prices, or None for a fee.
    draft: Draft | None
    account: ServiceAccount
    description: str
    # At the prices that have been charged so far.
    charged: Decimal
    difference: Decimal
    forgiven: Decimal = ZERO

    @property
    def bill(self) -> Bill | None:
        return self.draft.replaces if self.draft else None


def bills_behind(book: Book, accounts: Sequence[ServiceAccount]) -> dict[ServiceAccount, list[Bill]]:
    """Each account's bills, oldest first, for months in which the book has other versions than were charged for."""
    by_id = {account.pk: account for account in accounts}
    settled = dict(SettledEdition.objects.filter(Among("account", by_id)).values_list("account", "edition"))
    earliest = min(version.first_month for version in book.superseding)
    standing = Bill.objects.standing().filter(Among("account", by_id), billing_month__gte=str(earliest))
    rows = standing.values_list(
        "pk", "account", "billing_month", KT("working__edition"), KT("working__facts__jurisdiction")
    )
    behind_ids = [
        pk
        for pk, account_id, month, edition, jurisdiction in rows
        if _differs(book, max(int(edition or 0), settled.get(account_id, 0)), month, jurisdiction)
    ]
    behind = defaultdict(list)
    bills = Bill.objects.filter(Among("pk", behind_ids)).prefetch_related("price_differences")
    for bill in bills.order_by("start_date"):
        bill.account = by_id[bill.account_id]
        behind[bill.account].append(bill)
    return dict(behind)


@lru_cache(maxsize=1024)
def _differs(book: Book, edition: int, month: str, jurisdiction: str) -> bool:
    """Another town's taxes cannot matter. Any other schedule can, by way of lights, standby or a program."""
    billing_month = Month.parse(month)
    before = book.at_edition(edition).in_force(billing_month)
    changed = [version for version in book.in_force(billing_month) if version not in before]
    return any(not isinstance(version, Tax) or version.schedule == jurisdiction for version in changed)


def bill_changes(book: Book, behind: dict[ServiceAccount, list[Bill]], today: date) -> Iterator[Change]:
    """The accounts' first bills share their queries, then their second ones, and so on."""
    for round_of_bills in zip_longest(*behind.values()):
        bills = [bill for bill in round_of_bills if bill]
        cases = gather({bill.account: bill.period for bill in bills})
        for bill, case in zip(bills, cases, strict=True):
            change = _change_to(book, bill, case, today)
            if change:
                yield change


def _change_to(book: Book, bill: Bill, case: Case, today: date) -> Change | None:
    """Both prices are put on the same readings and facts, so that the difference is the prices' alone."""
    facts = bill.facts.measured_as(case.facts)
    # Programs price their own lines, such as a curtailment credit, and always by the latest book.
    facts_before = facts.but(after_tax=bill.facts.after_tax)
    before = redraft_bill(book.at_edition(settled_edition(bill)), case, bill, bill.rate_code, facts_before, reason="")
    after = redraft_bill(book, case, bill, bill.rate_code, facts, reason="")
    if _amounts(before.rated) == _amounts(after.rated):
        return None

    # The limit on back-billing judges it as a correction of a period for which `before` has been charged.
    as_if_charged = after.carried._replace(amount=before.rated.total - bill.total - after.carried.forgiven)
    limited = replace(after, carried=as_if_charged, extras=[], details={})
    limit_back_billing(limited, bill, today)
    difference = change_in_charges(limited)
    return Change(
        fee=None,
        draft=after,
        account=bill.account,
        description=bill.month.name,
        charged=before.rated.total,
        difference=difference,
        forgiven=after.rated.total - before.rated.total - difference,
    )


def _amounts(rated: Rated) -> tuple[list[tuple[str, Decimal]], Decimal]:
    return [(line.code, line.amount) for line in rated.lines], total(rated.credit_earned)


def fee_changes(book: Book, accounts: Sequence[ServiceAccount]) -> Iterator[Change]:
    # An account that is tried again may have been settled at a later edition since.
    settled = SettledEdition.objects.filter(account__in=accounts, edition__gte=book.edition)
    settled_ids = set(settled.values_list("account", flat=True))
    by_id = {account.pk: account for account in accounts if account.pk not in settled_ids}
    behind = list(by_id.values())
    yield from _listed_fee_changes(book, behind)
    for each in hooks.everyone:
        for fee, charged, right in each.fees_too_high(book, behind):
            yield _change_to_fee(fee, by_id[fee.account_id], charged=charged, difference=right - charged)


def _change_to_fee(fee: LedgerEntry, account: ServiceAccount, *, charged: Decimal, difference: Decimal) -> Change:
    # A late fee's own description has the wrong percentage in it.
    name = _("Late fee") if fee.kind == Kind.LATE_FEE else fee.description
    description = _("%(fee)s in %(month)s") % {"fee": name, "month": Month.of(fee.entry_date).name}
    return Change(fee=fee, draft=None, account=account, description=description, charged=charged, difference=difference)


def _listed_fee_changes(book: Book, accounts: Sequence[ServiceAccount]) -> Iterator[Change]:
    """A fee was told to the customer as it was charged, so it can come down but never rises above that."""
    schedules = {version.schedule for version in book.superseding if isinstance(version, PriceList)}
    if not schedules:
        return
    by_id = {account.pk: account for account in accounts}
    earliest = min(version.first_month for version in book.superseding)
    reversals = LedgerEntry.objects.filter(kind=Kind.REVERSAL, against=OuterRef("pk"))
    fees = LedgerEntry.objects.filter(Among("account", by_id), ~Exists(reversals), kind=Kind.FEE)
    recent = fees.filter(entry_date__gte=earliest.day(1)).select_related("bill").prefetch_related("price_differences")
    for fee in recent.order_by("pk"):
        price = _price_now(book, schedules, fee)
        if price is None:
            continue
        charged = fee.amount + sum(each.amount for each in fee.price_differences.all())
        difference = min(price, fee.amount) - charged
        if difference:
            yield _change_to_fee(fee, by_id[fee.account_id], charged=charged, difference=difference)


def _price_now(book: Book, schedules: set[str], fee: LedgerEntry) -> Decimal | None:
    """A fee from a price list has the name and the price of its item in some edition. Any other has no price here."""
    month = fee.bill.month if fee.bill else Month.of(fee.entry_date)
    for edition in range(book.edition):
        for schedule in schedules:
            was = book.at_edition(edition).version(schedule, month)
            for code, item in was.items.items() if isinstance(was, PriceList) else ():
                if (item.name, item.price) == (fee.description, fee.amount):
                    return book.item(schedule, code, month).price
    return None
