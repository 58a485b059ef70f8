"""Billing a group of accounts, so that one bad account stops no other."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.doubts.waiting import doubts_in
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.periods import Period
from accounts.refusals import Refusal
from billing.bills.drafting import awaits_readings, draft_bill, gather, periods_due
from billing.bills.exceptions import open_exception
from billing.bills.issuing import issue
from billing.bills.models import Bill, BillingException, BillRun
from billing.bills.plausibility import check_bill, check_readings
from billing.isolation import isolated
from billing.rating.book import Book
from billing.tariffs.library import current_book


@dataclass
class Outcome:
    bills: list[Bill] = field(default_factory=list)
    held: int = 0


@transaction.atomic
def bill_accounts(ids: Collection[int], read_date: date, today: date, run: BillRun | None = None) -> Outcome:
    """Bill every period of these accounts that ended by `read_date`, oldest first."""
    accounts = list(ServiceAccount.objects.locked().filter(Among("pk", ids)))
    book, outcome = current_book(), Outcome()
    while accounts and (due := periods_due(accounts, read_date)):
        bills = _bill_together(book, due, today, run)
        outcome.bills += bills
        if unbilled := due.keys() - {bill.account for bill in bills}:
            outcome.held += (
                ServiceAccount.objects.filter(
                    pk__in=[account.pk for account in unbilled],
                    billing_exceptions__isnull=False,
                    billing_exceptions__closed_date=None,
                )
                .distinct()
                .count()
            )
        accounts = [bill.account for bill in bills if bill.end_date < read_date]
    return outcome


def _bill_together(book: Book, due: Mapping[ServiceAccount, Period], today: date, run: BillRun | None) -> list[Bill]:
    def hold(account: ServiceAccount, refusal: Refusal) -> None:
        open_exception(account, due[account].start, refusal, today)

    def bill(accounts: Sequence[ServiceAccount]) -> list[Bill]:
        periods = {account: due[account] for account in accounts}
        doubts = doubts_in(periods)
        drafts = []
        for case in gather(periods):
            try:
                check_readings(doubts.get(case.account))
                if run and run.is_scheduled and awaits_readings(book, case, today):
                    continue
                draft = draft_bill(book, case)
                check_bill(book, draft)
                drafts.append(draft)
            except Refusal as refusal:
                hold(case.account, refusal)
        return issue(book, drafts, today, run=run)

    return [each for bills in isolated(list(due), bill, hold) for each in bills]


@transaction.atomic
def release_estimate(
    exception: BillingException, by: User, reason: str, today: date, *, is_checked: bool = False
) -> Bill:
    """Issue an estimated bill that was held as the third in a row. If it is implausible, it must be `is_checked`."""
    account = exception.account.lock()
    due = periods_due([account], today)
    if not due or due[account].start != exception.start_date:
        raise Refusal("already_billed", "That period has been billed since.")
    book = current_book()
    check_readings(doubts_in(due).get(account))
    draft = draft_bill(book, gather(due)[0], may_estimate_again=True)
    if not is_checked:
        check_bill(book, draft)
    [bill] = issue(book, [draft], today, by=by)
    record(account, by, f"Released a held estimated bill for {bill.period}", reason)
    return bill
