"""The one way onto the ledger."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from hashlib import sha256
from typing import Any

from django.db.models import QuerySet

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.prepared import prepared
from accounts.refusals import Refusal
from billing.ledger.models import SETTLED, Allocation, Kind, LedgerEntry, Remainder
from billing.ledger.settlement import Settlement
from billing.tariffs.library import terms_on


@prepared
def _unsettled(account_ids: tuple[int, ...]) -> QuerySet[Remainder]:
    return Remainder.objects.filter(Among("account", account_ids)).exclude(SETTLED)


def post(entries: Sequence[LedgerEntry]) -> None:
    """Write entries, in order, and settle what they can. The caller holds their accounts' locks."""
    if not entries:
        return
    accounts = {entry.account_id for entry in entries}
    reversing = {entry.account_id for entry in entries if entry.kind == Kind.REVERSAL}
    remainders, allocations = defaultdict(list), defaultdict(list)
    for remainder in _unsettled(tuple(accounts - reversing)):
        remainders[remainder.account_id].append(remainder)
    if reversing:
        for remainder in Remainder.objects.filter(account__in=reversing):
            remainders[remainder.account_id].append(remainder)
        for allocation in Allocation.objects.filter(account__in=reversing).order_by("pk"):
            allocations[allocation.account_id].append(allocation)

    bulk.insert(entries)
    settlements = {pk: Settlement(remainders[pk], allocations[pk]) for pk in accounts}
    for entry in entries:
        settlements[entry.account_id].add(entry)
    bulk.insert([settlements[entry.account_id].remainders[entry.pk] for entry in entries])
    new = {entry.pk for entry in entries}
    changed = [each.remainders[pk] for each in settlements.values() for pk in each.touched - new]
    bulk.update(changed, "amount", "due_date", "awaits_review")
    bulk.insert([row for each in settlements.values() for row in each.allocations])


def post_one(account: ServiceAccount, today: date, **fields: Any) -> LedgerEntry:
    """A charge with no due date joins the next bill, or gets a bill's time to pay if there will be none."""
    entry = LedgerEntry(account=account, **{"entry_date": today} | fields)
    if entry.amount > 0 and entry.due_date is None and has_had_final_bill(account):
        entry.due_date = today + timedelta(days=terms_on(today).days_to_pay)
    post([entry])
    return entry


def source_by_hand(account: ServiceAccount, today: date, *particulars: object) -> str:
    """Names a staff posting by what it is, so that a form sent twice posts once."""
    source = f"staff:{sha256(repr((account.pk, today, *map(str, particulars))).encode()).hexdigest()[:32]}"
    if account.ledger.filter(source=source).exists():
        raise Refusal("already_posted", "This was posted today with the same reason. If you mean it again, say why.")
    return source


def reversal_of(entry: LedgerEntry, description: str, today: date, by: User | None = None) -> LedgerEntry:
    return LedgerEntry(
        account_id=entry.account_id,
        kind=Kind.REVERSAL,
        source=f"reversal:{entry.pk}",
        plan=entry.plan,
        description=description[:200],
        amount=-entry.amount,
        entry_date=today,
        against=entry,
        bill_id=entry.bill_id,
        posted_by=by,
    )


def has_had_final_bill(account: ServiceAccount) -> bool:
    return account.move_out_date is not None and account.bills.filter(end_date=account.move_out_date).exists()
