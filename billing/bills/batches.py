"""Billing a group of accounts, so that one bad account stops no other."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

from django.db import InterfaceError, OperationalError, transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import Period
from accounts.refusals import Refusal
from billing.bills.drafting import draft_bill, gather, periods_due
from billing.bills.exceptions import open_exception
from billing.bills.issuing import issue
from billing.bills.models import Bill, BillingException, BillRun
from billing.rating.book import Book
from billing.tariffs.library import current_book


@dataclass
class Outcome:
    bills: list[Bill] = field(default_factory=list)
    held: int = 0


@transaction.atomic
def bill_accounts(ids: Collection[int], read_date: date, today: date, run: BillRun | None = None) -> Outcome:
    """Bill every period of these accounts that ended by `read_date`, oldest first."""
    accounts = list(ServiceAccount.objects.locked().filter(pk__in=ids))
    book, outcome = current_book(), Outcome()
    while accounts and (due := periods_due(accounts, read_date)):
        bills = _bill_together(book, due, today, run)
        outcome.bills += bills
        outcome.held += len(due) - len(bills)
        accounts = [bill.account for bill in bills if bill.end_date < read_date]
    return outcome


def _bill_together(book: Book, due: Mapping[ServiceAccount, Period], today: date, run: BillRun | None) -> list[Bill]:
    try:
        with transaction.atomic():
            drafts = []
            for case in gather(due):
                try:
                    drafts.append(draft_bill(book, case))
                except Refusal as refusal:
                    open_exception(case.account, case.period.start, refusal, today)
            return issue(book, drafts, today, run=run)
    except (OperationalError, InterfaceError):
        raise  # The database is in trouble, not an account. The whole batch will be tried again.
    except Exception as error:
        cases = list(due.items())
        if len(cases) == 1:
            open_exception(cases[0][0], cases[0][1].start, error, today)
            return []
    # Something unforeseen is wrong with one of them. Halving finds it and bills the rest.
    halves = cases[: len(cases) // 2], cases[len(cases) // 2 :]
    return [bill for half in halves for bill in _bill_together(book, dict(half), today, run)]


@transaction.atomic
def release_estimate(exception: BillingException, by: User, reason: str, today: date) -> Bill:
    """Issue an estimated bill that was held as the third in a row."""
    account = exception.account.lock()
    due = periods_due([account], today)
    if not due or due[account].start != exception.start_date:
        raise Refusal("already_billed", "That period has been billed since.")
    book = current_book()
    [bill] = issue(book, [draft_bill(book, gather(due)[0], may_estimate_again=True)], today, by=by)
    record(account, by, f"Released a held estimated bill for {bill.period}", reason)
    return bill
