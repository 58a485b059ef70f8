"""Putting one account right, by corrected bills or by a difference for its next bill."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import signed_dollars
from billing import hooks
from billing.bills.back_billing import change_in_charges
from billing.bills.corrections import is_as_billed, recheck_account, replace_if_different
from billing.bills.models import BillRecheck
from billing.bills.plausibility import check_bill
from billing.ledger.models import Kind, LedgerEntry, Purpose
from billing.ledger.posting import has_had_final_bill, post_one
from billing.rating.book import Book
from billing.repricing.changes import Change, bill_changes, bills_behind, fee_changes
from billing.repricing.hooks import tell_if_closed
from billing.repricing.models import PriceDifference, RepricedCharge, Repricing, SettledEdition
from billing.repricing.reports import report_row

Outcome = RepricedCharge.Outcome


def settle_account(book: Book, repricing: Repricing, account: ServiceAccount, today: date) -> list[RepricedCharge]:
    """Gives its unsaved rows of the report. It finds nothing to do a second time. The caller holds the lock."""
    # 1. Readings that have changed get their own correction, with their own reason.
    if BillRecheck.objects.filter(bill__account=account).exists():
        recheck_account(account.pk, today)

    # 2. Each bill is priced only once the one before it is settled, since it may spend that one's credit.
    rows = []
    for bill in bills_behind(book, [account]).get(account, []):
        for change in bill_changes(book, {account: [bill]}, today):
            if _takes_a_corrected_bill(repricing, change):
                rows.append(_rebill(book, repricing, change, today))
            else:
                rows.append(_carry(book, repricing, change, today))
    rows += [_carry(book, repricing, change, today) for change in list(fee_changes(book, [account]))]
    note_as_settled([account], book.edition)

    # 3. Undo whatever rested on the wrong amounts. A corrected bill has done that for itself.
    carried = [row for row in rows if row.outcome == Outcome.CARRIED and row.difference]
    if carried:
        hooks.reconsider(account, today)
        tell_if_closed(account, today)
    return rows


def note_as_settled(accounts: list[ServiceAccount], edition: int) -> None:
    SettledEdition.objects.bulk_create(
        [SettledEdition(account_id=account.pk, edition=edition) for account in accounts], ignore_conflicts=True
    )
    SettledEdition.objects.filter(account__in=accounts, edition__lt=edition).update(edition=edition)


def _takes_a_corrected_bill(repricing: Repricing, change: Change) -> bool:
    draft = change.draft
    assert draft
    # The prices have come back to those on the bill, so only an earlier difference is left to undo.
    if is_as_billed(draft):
        return False
    if repricing.remedy == Repricing.Remedy.REBILL or has_had_final_bill(change.account):
        return True
    # Only the bill keeps the lines that a program has priced, so a difference could not be told from them later.
    if draft.replaces and draft.rated.facts.after_tax != draft.replaces.facts.after_tax:
        return True
    # A Best Bill credit goes by the totals of the bills that stand.
    if draft.rated.tariff.rate.best_bill_against:
        return True
    return any(each.needs_corrected_bill(draft, change.difference) for each in hooks.concerned_with(change.account))


def _rebill(book: Book, repricing: Repricing, change: Change, today: date) -> RepricedCharge:
    draft = change.draft
    assert draft
    assert draft.replaces
    reasons = [_("A price on it has been replaced."), repricing.reason]
    if change.charged != draft.replaces.total + draft.carried.amount + draft.carried.forgiven:
        reasons.append(_("It also goes by the readings that we have now."))
    draft.correction_reason = " ".join(reasons)
    replace_if_different(book, draft, repricing.decided_by, today)
    row = report_row(repricing, change, Outcome.REBILLED)
    row.difference = change_in_charges(draft)
    return row


def _carry(book: Book, repricing: Repricing, change: Change, today: date) -> RepricedCharge:
    if change.draft:
        # What would be held as a corrected bill must not get out as a difference.
        check_bill(book, change.draft)
    account = change.account
    difference = PriceDifference.objects.create(
        account=account,
        repricing=repricing,
        bill=change.bill,
        fee=change.fee,
        description=change.description,
        reason=repricing.reason,
        amount=change.difference,
        forgiven=change.forgiven,
        posted_date=today,
    )
    if change.difference:
        # A credit that points at its charge lowers it from the start, so a late fee that rested on it goes too.
        entry = post_one(
            account,
            today,
            kind=Kind.ADJUSTMENT,
            source=f"price-difference:{difference.pk}",
            purpose=Purpose.PRICE_DIFFERENCE,
            description=_("Price difference for %(what)s") % {"what": change.description},
            amount=change.difference,
            against=change.fee or LedgerEntry.objects.get(bill=change.bill, kind=Kind.BILL),
            late_payment_id=change.fee.late_payment_id if change.fee else None,
            posted_by=repricing.decided_by,
        )
        record(account, repricing.decided_by, f"Posted {signed_dollars(entry.amount)}: {entry}", repricing.reason)
    return report_row(repricing, change, Outcome.CARRIED)
