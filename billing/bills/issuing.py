"""The one way that a bill is issued: its snapshot, its ledger entry and its notice, in one transaction."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from accounts.logins.models import User
from accounts.notices.compose import addressed, send
from billing.bills.announcements import announcement
from billing.bills.drafting import Draft
from billing.bills.exceptions import close_exceptions
from billing.bills.models import Bill, BillRun
from billing.enrollment.required_moves import make_move
from billing.ledger.balances import balances
from billing.ledger.models import LedgerEntry
from billing.rating.book import Book


def issue(
    book: Book, drafts: Sequence[Draft], today: date, *, run: BillRun | None = None, by: User | None = None
) -> list[Bill]:
    """At most one draft for each account. The caller holds the accounts' locks."""
    LedgerEntry.objects.bulk_create(_reversal(draft.replaces, today, by) for draft in drafts if draft.replaces)
    owed = balances(draft.account for draft in drafts)
    bills = Bill.objects.bulk_create(_snapshot(book, draft, owed[draft.account.pk], today, run) for draft in drafts)
    LedgerEntry.objects.bulk_create(_entry(bill, by) for bill in bills)
    send([addressed(bill.account, announcement(bill), today) for bill in bills])
    for draft in drafts:
        if draft.move:
            make_move(draft.account, draft.move, today)
    close_exceptions(bills, today)
    return bills


def _snapshot(book: Book, draft: Draft, previous_balance: Decimal, today: date, run: BillRun | None) -> Bill:
    account, rated, period = draft.account, draft.rated, draft.rated.period
    terms = book.terms(period.billing_month)
    return Bill(
        account=account,
        start_date=period.start,
        end_date=period.end,
        billing_month=str(period.billing_month),
        revision=draft.replaces.revision + 1 if draft.replaces else 0,
        replaces=draft.replaces,
        correction_reason=draft.correction_reason,
        run=run,
        issue_date=today,
        due_date=today + timedelta(days=terms.days_to_pay),
        rate_code=rated.tariff.rate_code.code,
        rate_name=rated.tariff.rate_code.name,
        delivered_wh=rated.used.delivered_wh,
        received_wh=draft.readings.received.total_wh,
        estimated_wh=draft.readings.delivered.estimated_wh,
        is_estimated=draft.is_estimated,
        stored_lines=[line.to_json() for line in rated.lines],
        working={
            "facts": draft.facts.model_dump(mode="json"),
            "determinants": rated.used._asdict(),
            "versions": {version.schedule: str(version.first_month) for version in rated.tariff.versions},
        },
        total=rated.total,
        previous_balance=previous_balance,
        late_fee_percent=terms.late_fee_percent,
        customer_name=account.customer.name,
        service_address=str(account.premises),
        mailing_address=account.postal_address,
        on_paper=not (account.paperless and account.email),
    )


def _entry(bill: Bill, by: User | None) -> LedgerEntry:
    return LedgerEntry(
        account=bill.account,
        kind=LedgerEntry.Kind.BILL,
        source=f"bill:{bill.pk}",
        description=str(bill),
        amount=bill.total,
        entry_date=bill.issue_date,
        due_date=bill.due_date,
        bill=bill,
        posted_by=by,
    )


def _reversal(bill: Bill, today: date, by: User | None) -> LedgerEntry:
    # Sharing the bill's due date makes the pair cancel out of what is past due.
    return LedgerEntry(
        account_id=bill.account_id,
        kind=LedgerEntry.Kind.REVERSAL,
        source=f"reversal:bill:{bill.pk}",
        description=f"{bill}, cancelled",
        amount=-bill.total,
        entry_date=today,
        due_date=bill.due_date,
        bill=bill,
        posted_by=by,
    )
