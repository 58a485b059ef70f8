"""The one way that a bill is issued: its snapshot, its ledger entry and its notice, in one transaction."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from accounts import bulk
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.notices.compose import addressed, send
from billing import hooks
from billing.bills.announcements import announcement
from billing.bills.drafting import Draft, Extra
from billing.bills.exceptions import close_exceptions
from billing.bills.models import Bill, BillRun
from billing.enrollment.required_moves import make_move
from billing.ledger.models import Kind, LedgerEntry, Remainder
from billing.ledger.posting import post, reversal_of
from billing.rating.book import Book
from billing.rating.lines import ZERO, cents, total


def issue(
    book: Book, drafts: Sequence[Draft], today: date, *, run: BillRun | None = None, by: User | None = None
) -> list[Bill]:
    """At most one draft for each account. The caller holds the accounts' locks."""
    _reverse([draft.replaces for draft in drafts if draft.replaces], today, by)
    for draft in drafts:
        days = draft.rated.tariff.rate.days_to_pay or book.terms(draft.rated.period.billing_month).days_to_pay
        draft.due_date = today + timedelta(days=days)
    concerned = hooks.concerned({draft.account.pk: place for place, draft in enumerate(drafts)})
    for each, places in concerned:
        each.add_to_bills([drafts[place] for place in places], today)
    owed, prepaid = _owed_before(drafts), hooks.prepaid([draft.account for draft in drafts])
    bills = [
        _snapshot(book, draft, owed[draft.account.pk], draft.account.pk in prepaid, today, run) for draft in drafts
    ]
    bulk.insert(bills)
    post(entries := [_entry(bill, by) for bill in bills])
    post([_extra_entry(extra, entry) for draft, entry in zip(drafts, entries, strict=True) for extra in draft.extras])
    send([addressed(bill.account, announcement(bill), today) for bill in bills])
    for draft in drafts:
        if draft.move:
            make_move(draft.account, draft.move, today)
    close_exceptions(bills, today)
    for each, places in concerned:
        each.bills_issued([bills[place] for place in places], today)
    return bills


class Owed(NamedTuple):
    amount: Decimal
    due_date: date | None
    kind: str
    description: str


def _owed_before(drafts: Sequence[Draft]) -> dict[int, list[Owed]]:
    owed: dict[int, list[Owed]] = {draft.account.pk: [] for draft in drafts}
    left = Remainder.objects.filter(Among("account", owed)).exclude(amount=0).order_by("pk")
    for pk, *item in left.values_list("account", "amount", "due_date", "kind", "entry__description"):
        owed[pk].append(Owed._make(item))
    return owed


def _snapshot(book: Book, draft: Draft, owed: list[Owed], is_prepaid: bool, today: date, run: BillRun | None) -> Bill:
    account, rated, period = draft.account, draft.rated, draft.rated.period
    unbilled = [item for item in owed if item.amount > 0 and item.due_date is None and item.kind != Kind.PREPAID]
    extras: list[Owed | Extra] = [*unbilled, *draft.extras]
    everything: list[Owed | Extra] = [*owed, *draft.extras]
    deposits = sum(item.amount for item in everything if item.kind == Kind.DEPOSIT and item.amount > 0)
    for_service = ZERO if is_prepaid else rated.total + sum(item.amount for item in everything) - deposits
    late = [] if is_prepaid else [item for item in owed if item.amount > 0 and (item.due_date or today) < today]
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
        due_date=draft.due_date,
        rate_code=rated.tariff.rate_code.code,
        rate_name=rated.tariff.rate_code.name,
        delivered_wh=rated.used_wh,
        received_wh=draft.readings.received.total_wh,
        estimated_wh=draft.readings.delivered.estimated_wh,
        is_estimated=draft.is_estimated,
        stored_lines=[line.to_json() for line in rated.lines],
        working={
            "facts": rated.facts.model_dump(mode="json", exclude_defaults=True),
            "determinants": rated.used.to_json(),
            "demands": [
                {"label": label, "kw": str(kw), "why": why, "ratchet": ratchet and str(ratchet)}
                for label, (kw, why, ratchet) in rated.demands.items()
            ],
            "credit_earned": str(total(rated.credit_earned)),
            "versions": {version.schedule: str(version.first_month) for version in rated.tariff.versions},
        },
        total=rated.total,
        previous_balance=sum((item.amount for item in owed), ZERO) - sum(item.amount for item in unbilled),
        past_due=sum((item.amount for item in late), ZERO),
        stored_extras=[{"description": item.description, "amount": str(item.amount)} for item in extras],
        details=draft.details,
        is_statement=is_prepaid,
        remarks=draft.remarks,
        late_fee=cents(max(for_service, ZERO) * book.terms(period.billing_month).late_fee_percent / 100),
        customer_name=account.customer.name,
        service_address=str(account.premises),
        mailing_address=account.postal_address,
        on_paper=not (is_prepaid or (account.paperless and account.email)),
    )


def _entry(bill: Bill, by: User | None) -> LedgerEntry:
    return LedgerEntry(
        account=bill.account,
        kind=Kind.BILL,
        source=f"bill:{bill.pk}",
        description=str(bill),
        amount=bill.total,
        entry_date=bill.issue_date,
        due_date=bill.due_date,
        bill=bill,
        posted_by=by,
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
        against=of_bill if extra.reduces_this_bill else None,
        bill_id=of_bill.bill_id,
    )


def _reverse(bills: Sequence[Bill], today: date, by: User | None) -> None:
    entries = LedgerEntry.objects.filter(source__in=[f"bill:{bill.pk}" for bill in bills])
    post([reversal_of(entry, f"{entry}, cancelled", today, by) for entry in entries])
