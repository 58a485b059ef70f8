"""Which days each bill is for."""

from collections.abc import Sequence
from datetime import date

from django.db.models import OuterRef, QuerySet, Subquery

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.meters.closing import by_the_dials, dial_reads, has_had_dials, on_the_read_day
from accounts.periods import Period, read_date_near
from accounts.prepared import prepared
from billing.bills.models import Bill


@prepared
def _billed_to(account_ids: tuple[int, ...]) -> QuerySet[ServiceAccount, tuple[int, date | None, bool]]:
    return ServiceAccount.objects.filter(Among("pk", account_ids)).values_list(
        "pk", last_billed_date(), has_had_dials()
    )


def last_billed_date() -> Subquery:
    """Of the account in the outer query: the end of its latest bill, which a correction may have moved."""
    bills = Bill.objects.filter(account=OuterRef("pk")).order_by("-start_date", "-revision")
    return Subquery(bills.values("end_date")[:1])


def periods_due(accounts: Sequence[ServiceAccount], read_date: date) -> dict[ServiceAccount, Period]:
    """Each account's next unbilled period, if it has ended. It starts where the last bill stopped."""
    rows = _billed_to(tuple(account.pk for account in accounts))
    billed_to = {pk: day for pk, day, _has_dials in rows}
    with_dials = {pk for pk, _day, has_dials in rows if has_dials}
    starts = {account: billed_to.get(account.pk) or _first_day_billed(account) for account in accounts}
    read_by_hand = {account: start for account, start in starts.items() if account.pk in with_dials}
    reads = dial_reads(read_by_hand, since=min(read_by_hand.values(), default=read_date))

    due = {}
    for account, start in starts.items():
        if account in read_by_hand:
            closing = by_the_dials(account, start, reads[account.premises_id], is_first=not billed_to[account.pk])
        else:
            closing = on_the_read_day(account, start)
        if start < closing.period.end and closing.billable_date <= read_date:
            due[account] = closing.period
    return due


def period_holding(account: ServiceAccount, day: date) -> Period | None:
    """As it was billed or is about to be, which `account.period_of` does not know."""
    bill = account.bills.standing().filter(start_date__lte=day, end_date__gt=day).first()
    if bill:
        return bill.period
    unbilled = periods_due([account], date.max).get(account)
    return unbilled if unbilled and day in unbilled else account.period_of(day)


def corrected_period(bill: Bill) -> Period:
    """The days that its correction is for.

    A dial read that comes in after the latest bill still closes its period. Once another bill follows, it is too late.
    """
    account = bill.account
    reads = dial_reads([account], since=bill.start_date)[account.premises_id]
    if not reads or any(read.date == bill.end_date for read in reads):
        return bill.period
    if account.bills.filter(start_date__gt=bill.start_date).exists():
        return bill.period
    period = by_the_dials(
        account, bill.start_date, reads, is_first=bill.start_date == _first_day_billed(account)
    ).period
    is_same_read_day = read_date_near(period.end, account.read_day) == read_date_near(bill.end_date, account.read_day)
    # A correction never makes or unmakes a final bill.
    is_final = account.move_out_date in (bill.end_date, period.end)
    return period if is_same_read_day and not is_final else bill.period


def _first_day_billed(account: ServiceAccount) -> date:
    return account.billing_start_date or account.move_in_date
