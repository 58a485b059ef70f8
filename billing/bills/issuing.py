"""The one way that a bill is issued: its snapshot, its ledger entries and its notice, in one transaction."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts import bulk
from accounts.logins.models import User
from accounts.notices.compose import addressed, send
from accounts.notices.models import Notice
from billing import hooks
from billing.bills.announcements import announcement
from billing.bills.back_billing import limit_back_billing
from billing.bills.drafting import Draft, Extra
from billing.bills.exceptions import close_exceptions_of_drafts
from billing.bills.models import Bill, BillRun
from billing.bills.snapshots import snapshots
from billing.enrollment.required_moves import make_move
from billing.ledger.models import Kind, LedgerEntry, PaymentDemand
from billing.ledger.posting import post, reversal_of
from billing.ledger.statement import statements_of
from billing.rating.book import Book


class Owed(NamedTuple):
    """A released name. Bills now take what is owed from the statement's `OpenItem`s."""

    amount: Decimal
    due_date: date | None
    kind: str
    description: str


def issue(
    book: Book, drafts: Sequence[Draft], today: date, *, run: BillRun | None = None, by: User | None = None
) -> list[Bill]:
    """At most one draft for each account. The caller holds the accounts' locks."""
    # 1. Complete the drafts.
    close_exceptions_of_drafts(drafts, today)
    for draft in drafts:
        days = draft.rated.tariff.rate.days_to_pay or book.terms(draft.rated.period.billing_month).days_to_pay
        draft.due_date = today + timedelta(days=days)
        if draft.replaces:
            limit_back_billing(draft, draft.replaces, today)
    concerned = hooks.concerned({draft.account.pk: place for place, draft in enumerate(drafts)})
    for each, places in concerned:
        each.add_to_bills([drafts[place] for place in places], today)

    # 2. Store the bills, and post them.
    bills = snapshots(book, drafts, today, run)
    bulk.insert(bills)
    issued = list(zip(drafts, bills, strict=True))
    _post_bills([(draft, bill) for draft, bill in issued if not draft.replaces], by)
    for draft, bill in issued:
        if draft.replaces:
            _post_correction(draft, bill, by)

    # 3. Let everything that follows from them happen.
    for draft in drafts:
        if draft.move:
            make_move(draft.account, draft.move, today)
    for each, places in concerned:
        each.bills_issued([bills[place] for place in places], today)
    for draft in drafts:
        if draft.replaces or draft.is_final:
            hooks.reconsider(draft.account, today)

    # 4. Only now say what is owed.
    demands = _demands(bills, today)
    notices = [_notice(bill, today) for bill in bills]
    send(notices)
    for demand, notice in zip(demands, notices, strict=True):
        demand.notice = notice
    bulk.insert(demands)
    return bills


def _notice(bill: Bill, today: date) -> Notice:
    notice = addressed(bill.account, announcement(bill), today)
    # A paper bill is in the mail already, and a prepaid statement asks for nothing.
    notice.may_go_by_letter = not (bill.on_paper or bill.is_statement)
    return notice


def _post_bills(issued: Sequence[tuple[Draft, Bill]], by: User | None) -> None:
    entries = [_entry(bill, posted_by=by) for _, bill in issued]
    post(entries)
    extras = []
    for (draft, _bill), entry in zip(issued, entries, strict=True):
        # A deposit comes last, so that credit goes to every charge for service before it.
        for extra in sorted(draft.extras, key=lambda each: each.kind == Kind.DEPOSIT and each.amount > 0):
            extra_entry = _extra_entry(extra, of_bill=entry)
            if extra.reduces_this_bill:
                extra_entry.against = entry
            extras.append(extra_entry)
    post(extras)


def _post_correction(draft: Draft, bill: Bill, by: User | None) -> None:
    """Its parts go on the ledger together, and settlement sees only what they come to."""
    old_entry = LedgerEntry.objects.get(bill=draft.replaces, kind=Kind.BILL)
    entry = _entry(bill, posted_by=by)
    entry.against = old_entry
    reversal = reversal_of(old_entry, _("%(entry)s, canceled") % {"entry": old_entry}, bill.issue_date, by)
    if reversal.amount > 0:
        reversal.due_date = entry.due_date
    post([reversal, entry, *(_extra_entry(extra, of_bill=entry) for extra in draft.extras)])


def _entry(bill: Bill, posted_by: User | None) -> LedgerEntry:
    return LedgerEntry(
        account=bill.account,
        kind=Kind.BILL,
        source=f"bill:{bill.pk}",
        description=str(bill),
        amount=bill.total,
        entry_date=bill.issue_date,
        due_date=None if bill.is_statement else bill.due_date,
        bill=bill,
        posted_by=posted_by,
    )


def _extra_entry(extra: Extra, of_bill: LedgerEntry) -> LedgerEntry:
    return LedgerEntry(
        account_id=of_bill.account_id,
        kind=extra.kind,
        source=f"{of_bill.source}/{extra.tag}",
        plan=extra.plan,
        description=extra.description,
        amount=extra.amount,
        entry_date=of_bill.entry_date,
        due_date=of_bill.due_date if extra.amount > 0 else None,
        purpose=extra.purpose,
        bill_id=of_bill.bill_id,
        agreement_id=extra.agreement_id,
        deposit_id=extra.deposit_id,
    )


def _demands(bills: Sequence[Bill], today: date) -> list[PaymentDemand]:
    """Give each bill its statement, in a demand that is not yet saved."""
    statements = statements_of([bill.account for bill in bills], today)
    demands = []
    for bill in bills:
        statement = statements[bill.account_id]
        stored = statement.to_json()
        if statement.balance != bill.new_balance:
            stored["effects"] = _effects(bill)
        demand = PaymentDemand(
            account_id=bill.account_id,
            kind=PaymentDemand.Kind.BILL,
            made_date=today,
            amount=statement.amount_due,
            pay_by_date=statement.last_due_date,
            statement=stored,
            bill=bill,
        )
        demands.append(demand)
    return demands


def _effects(bill: Bill) -> list[dict[str, str]]:
    """List what was posted because of the bill, such as a late fee that a correction took away."""
    later = bill.account.ledger.filter(pk__gt=bill.entries.latest("pk").pk).order_by("pk")
    return [{"description": entry.description, "amount": str(entry.amount)} for entry in later]
