"""The one way onto the ledger."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from hashlib import sha256
from typing import Any

from django.db.models import QuerySet

from accounts import bulk
from accounts.api.figures import figures_as_json
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.prepared import prepared
from accounts.refusals import Refusal
from billing.ledger.models import SETTLED, Allocation, Kind, LedgerEntry, Purpose, Remainder
from billing.ledger.replay import allocations_to_add, replay_account
from billing.ledger.settler import Settler, whole_remainder
from billing.tariffs.library import terms_on


@prepared
def _unsettled(account_ids: tuple[int, ...]) -> QuerySet[Remainder]:
    return Remainder.objects.filter(Among("account", account_ids)).exclude(SETTLED)


def post(entries: Sequence[LedgerEntry]) -> None:
    """Write entries, in order, and settle what they can. The caller holds their accounts' locks.

    Post the parts of one change in one call, so that nothing is ever settled against half of it.
    """
    if not entries:
        return
    reaching_back = _accounts_reached_back_into(entries)
    for entry in entries:
        entry.figures = entry.figures or figures_as_json(entry.description)
    bulk.insert(entries)
    _settle_onward([entry for entry in entries if entry.account_id not in reaching_back])
    for account_id in reaching_back:
        resettle(account_id)
    for entry in entries:
        if entry.purpose == Purpose.PAYMENT and entry.amount > 0 and entry.payment:
            _review_again(entry.account_id, since=entry.payment.paid_date)


def _accounts_reached_back_into(entries: Sequence[LedgerEntry]) -> set[int]:
    """Find the accounts whose past these entries change: by pointing at an earlier entry, or by their date."""
    found = set()
    for entry in entries:
        is_part_of_its_bill = entry.against is not None and entry.amount < 0 and _is_extra_of(entry, entry.against)
        if entry.against_id and not is_part_of_its_bill:
            found.add(entry.account_id)
        elif entry.kind == Kind.PAYMENT:
            later = LedgerEntry.objects.filter(account=entry.account_id, entry_date__gt=entry.entry_date)
            if later.exists():
                found.add(entry.account_id)
    return found


def _is_extra_of(entry: LedgerEntry, bill_entry: LedgerEntry) -> bool:
    is_ordinary_bill = bill_entry.kind == Kind.BILL and bill_entry.against_id is None
    return is_ordinary_bill and entry.bill_id == bill_entry.bill_id and entry.kind in (Kind.DEFERRAL, Kind.PREPAID)


def _settle_onward(entries: Sequence[LedgerEntry]) -> None:
    """Entries that change nothing in the past need only what is still open. A whole bill run takes a few queries."""
    if not entries:
        return
    settlers: defaultdict[int, Settler] = defaultdict(Settler)
    before = {}
    for remainder in _unsettled(tuple({entry.account_id for entry in entries})):
        settlers[remainder.account_id].open[remainder.pk] = remainder
        before[remainder] = (remainder.amount, remainder.due_date)

    new = []
    for entry in entries:
        remainder = whole_remainder(entry)
        settlers[entry.account_id].enter(entry, remainder)
        new.append(remainder)

    changed = [remainder for remainder, was in before.items() if (remainder.amount, remainder.due_date) != was]
    bulk.insert(new)
    bulk.update(changed, "amount", "due_date", "awaits_review")
    bulk.insert([allocation for settler in settlers.values() for allocation in settler.allocations])


def resettle(account_id: int) -> None:
    """Derive the account's settlement afresh from its facts, and store whatever differs."""
    books = replay_account(account_id)
    stored = {remainder.pk: remainder for remainder in Remainder.objects.filter(account=account_id)}
    new = []
    changed = []
    for pk, right in books.remainders.items():
        was = stored.get(pk)
        if was is None:
            new.append(right)
        elif (was.amount, was.due_date) != (right.amount, right.due_date):
            # A due date that has been judged is not judged again, unless it has moved.
            if was.due_date == right.due_date:
                right.awaits_review = was.awaits_review
            changed.append(right)
    bulk.insert(new)
    bulk.update(changed, "amount", "due_date", "awaits_review")
    bulk.insert(allocations_to_add(Allocation.objects.filter(account=account_id), books.allocations))


def _review_again(account_id: int, since: date) -> None:
    """A payment has been taken back, so the due dates that it met may have been missed after all."""
    Remainder.objects.filter(account=account_id, kind=Kind.BILL, due_date__gte=since).update(awaits_review=True)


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
        description=description[:200],
        amount=-entry.amount,
        entry_date=today,
        against=entry,
        bill_id=entry.bill_id,
        posted_by=by,
        **entry.links,
    )


def is_reversed(entry: LedgerEntry) -> bool:
    return LedgerEntry.objects.filter(kind=Kind.REVERSAL, against=entry).exists()


def has_had_final_bill(account: ServiceAccount) -> bool:
    """True once no bill will follow. A start that was called off never has one."""
    if account.move_out_date is None:
        return False
    return (
        account.move_out_date == account.move_in_date
        or account.bills.standing().filter(end_date=account.move_out_date).exists()
    )
