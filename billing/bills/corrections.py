"""Correcting a bill: it is reversed and another is issued. Neither is ever edited."""

from collections.abc import Mapping
from datetime import date

from django.db import InterfaceError, OperationalError, transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.periods import Period
from billing.bills.drafting import Draft, gather, redraft_bill
from billing.bills.exceptions import close_exceptions, open_exception
from billing.bills.issuing import issue
from billing.bills.models import Bill, BillRecheck
from billing.rating.book import Book
from billing.tariffs.library import current_book

NEW_READINGS = "Meter readings for this period arrived or changed after we billed it."


def mark_for_recheck(changes: Mapping[int, Period]) -> set[int]:
    """Note the bills that changed days fall in, by premises. Returns their accounts' ids."""
    # Waiting for the locks means that a bill being issued this moment, from the old readings, is seen too.
    accounts = {account.pk: account for account in ServiceAccount.objects.locked().filter(premises__in=changes)}
    earliest = min(days.start for days in changes.values())
    bills = Bill.objects.standing().filter(account__in=accounts, end_date__gt=earliest)
    touched = [
        (pk, account_id)
        for pk, account_id, start, end in bills.values_list("pk", "account", "start_date", "end_date")
        if Period(start, end).overlap(changes[accounts[account_id].premises_id])
    ]
    BillRecheck.objects.bulk_create((BillRecheck(bill_id=pk) for pk, _ in touched), ignore_conflicts=True)
    return {account_id for _, account_id in touched}


@transaction.atomic
def recheck_account(account_id: int, today: date) -> None:
    """Price each marked bill again as it was priced, from the readings now on file."""
    account = ServiceAccount.objects.locked().get(pk=account_id)
    marks = BillRecheck.objects.filter(bill__account=account)
    book = current_book()
    for bill in account.bills.standing().filter(pk__in=marks).order_by("start_date"):
        try:
            with transaction.atomic():
                [case] = gather({account: bill.period})
                draft = redraft_bill(book, case, bill, bill.rate_code, bill.facts, NEW_READINGS)
                if not replace_if_different(book, draft, None, today):
                    close_exceptions([bill], today)
        except (OperationalError, InterfaceError):
            raise
        except Exception as error:
            open_exception(account, bill.start_date, error, today)
    marks.delete()


def replace_if_different(book: Book, draft: Draft, by: User | None, today: date) -> Bill | None:
    old = draft.replaces
    assert old
    if (draft.rated.lines, draft.is_estimated) == (old.lines, old.is_estimated):
        return None
    [new] = issue(book, [draft], today, by=by)
    what = f"Corrected the bill for {old.period} from {dollars(old.total)} to {dollars(new.total)}"
    record(draft.account, by, what, draft.correction_reason)
    return new
