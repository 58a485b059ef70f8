"""Turning finished drafts into unsaved bills."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from accounts.api.figures import figures_as_json
from accounts.lookups import Among
from accounts.notices.addresses import paperless_ids
from billing.bills.drafting import Draft
from billing.bills.models import LATE_FEE_DATE, Bill, BillRun
from billing.ledger.models import Kind, Purpose, Remainder
from billing.ledger.statement import Debts, debts_of_accounts, held_back
from billing.rating.book import Book
from billing.rating.lines import ZERO, cents, total
from billing.rating.pricing import Rated

# A description and an amount.
_Item = tuple[str, Decimal]


def snapshots(book: Book, drafts: Sequence[Draft], today: date, run: BillRun | None) -> list[Bill]:
    debts = debts_of_accounts([draft.account for draft in drafts])
    waiting = _charges_waiting(drafts, debts)
    paperless = paperless_ids(draft.account for draft in drafts)
    bills = []
    for draft in drafts:
        bill = _snapshot(draft, today, run)
        _add_amounts(book, bill, draft, debts[draft.account.pk], waiting[draft.account.pk] + draft.already_posted)
        bill.on_paper = not (bill.is_statement or draft.account.pk in paperless)
        bills.append(bill)
    return bills


def _charges_waiting(drafts: Sequence[Draft], debts: dict[int, Debts]) -> defaultdict[int, list[_Item]]:
    """Find the fees and adjustments that fall due with each account's bill. A corrected bill takes none."""
    account_ids = [
        draft.account.pk
        for draft in drafts
        if not draft.replaces and any(item.due_date is None for item in debts[draft.account.pk].items)
    ]
    waiting = defaultdict(list)
    if account_ids:
        undated = Remainder.objects.filter(Among("account", account_ids), amount__gt=0, due_date=None)
        # Price differences come as one line of their own.
        listed = undated.exclude(kind=Kind.PREPAID).exclude(entry__purpose=Purpose.PRICE_DIFFERENCE)
        rows = listed.order_by("pk").values_list("account", "entry__description", "amount")
        for account_id, description, amount in rows:
            waiting[account_id].append((description, amount))
    return waiting


def _snapshot(draft: Draft, today: date, run: BillRun | None) -> Bill:
    account = draft.account
    rated = draft.rated
    return Bill(
        account=account,
        start_date=rated.period.start,
        end_date=rated.period.end,
        billing_month=str(rated.period.billing_month),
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
            **_working(rated),
            "remark_figures": figures_as_json(draft.remarks),
            "meters": [line.to_json() for line in draft.meters],
        },
        total=rated.total,
        details=draft.details,
        remarks=draft.remarks,
        customer_name=account.customer.name,
        service_address=str(account.premises),
        mailing_address=account.postal_address,
    )


def _working(rated: Rated) -> dict[str, Any]:
    return {
        "facts": rated.facts.model_dump(mode="json", exclude_defaults=True),
        "determinants": rated.used.to_json(),
        "demands": [
            {
                "label": label,
                "kw": str(kw),
                "why": why,
                "figures": figures_as_json(why),
                "ratchet": ratchet and str(ratchet),
            }
            for label, (kw, why, ratchet) in rated.demands.items()
        ],
        "credit_earned": str(total(rated.credit_earned)),
        "versions": {version.schedule: str(version.first_month) for version in rated.tariff.versions},
        "edition": rated.tariff.book.edition,
    }


def _add_amounts(book: Book, bill: Bill, draft: Draft, debts: Debts, waiting: list[_Item]) -> None:
    """Fill in how the bill gets from the balance before it to the balance after it."""
    account = draft.account
    terms = book.terms(bill.month)
    extras = [*waiting, *((extra.description, extra.amount) for extra in draft.extras)]
    bill.stored_extras = [{"description": description, "amount": str(amount)} for description, amount in extras]
    bill.previous_balance = debts.balance - sum(amount for _, amount in waiting)
    bill.past_due = debts.statement(bill.issue_date).past_due
    bill.is_statement = debts.prepayment is not None

    if draft.replaces:
        bill.previous_balance -= draft.replaces.total
        fee_date, at_risk = _date_correction(bill, draft, draft.replaces, debts)
    else:
        fee_date = bill.due_date
        deposits = [extra.amount for extra in draft.extras if extra.kind == Kind.DEPOSIT and extra.amount > 0]
        added = bill.total + sum(extra.amount for extra in draft.extras) - sum(deposits)
        at_risk = _at_risk(debts, added, due_by=date.max, on=fee_date)
        if account.customer.is_city:
            fee_date = max(fee_date, bill.issue_date + timedelta(days=terms.city_late_fee_days))

    bill.late_fee = ZERO if bill.is_statement else cents(at_risk * terms.late_fee_percent / 100)
    if fee_date != bill.due_date:
        bill.details[LATE_FEE_DATE] = fee_date.isoformat()


def _date_correction(bill: Bill, draft: Draft, old: Bill, debts: Debts) -> tuple[date, Decimal]:
    """A corrected bill keeps its due date, and only an increase falls due later.

    Gives the day after which its period can still bring a late fee, and the amount that the fee would be on.
    """
    own = Remainder.objects.filter(account=bill.account, kind=Kind.BILL, entry__bill__start_date=old.start_date)
    due_dates = [day for day in own.order_by("pk").values_list("due_date", flat=True) if day]
    change = bill.total - old.total + sum(extra.amount for extra in draft.extras)
    if not due_dates:
        return bill.due_date, ZERO
    bill.due_date = max(bill.due_date, *due_dates) if change > 0 else due_dates[-1]
    first_due_date = due_dates[0]
    if first_due_date < bill.issue_date:
        return bill.due_date, ZERO
    return first_due_date, _at_risk(debts, min(change, ZERO), due_by=first_due_date, on=first_due_date)


def _at_risk(debts: Debts, added: Decimal, due_by: date, on: date) -> Decimal:
    """What a late fee would be charged on, if the customer paid nothing more."""
    counted = [
        item.amount
        for item in debts.items
        if item.amount < 0 or (item.kind != Kind.DEPOSIT and (item.due_date or date.max) <= due_by)
    ]
    return max(sum(counted, added) - held_back(debts.withheld, due_by, on) - debts.on_its_way, ZERO)
