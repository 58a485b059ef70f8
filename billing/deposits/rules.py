"""The Deposit Plan's tests: who owes a deposit, how much at most, and when it comes back."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import ROUND_DOWN, Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import Customer, ServiceAccount
from accounts.periods import Period, add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.collections.history import pay_history
from billing.deposits.models import Deposit
from billing.ledger.balances import standing, sum_of
from billing.ledger.models import Kind, LedgerEntry
from billing.rating.lines import CENT

BILLS_IN_A_YEAR = 12
LARGEST_REFUNDED_TO_A_BUSINESS = 20_000
_MONTHS_OF_A_BUSINESS_RECORD = 24
# Sheet 102-4: a deferred deposit is charged once more than this is past due on a bill date.
DEFERRAL_ENDS_ABOVE = 10
# Long enough for a trigger to be seen after any likely downtime.
TRIGGER_IS_FRESH = timedelta(days=21)
# Time for a payment that was made on time, and posted late, to clear the record.
TRIGGER_IS_FIRM = timedelta(days=7)


def is_home(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.RESIDENTIAL


def largest_deposit(
    account: ServiceAccount, estimated_annual_bill: Decimal | None = None, *, to_date: date = date.max
) -> Decimal:
    """A sixth of the annual bill. An estimate counts only until the account has twelve bills of its own."""
    bills = list(account.bills.standing().filter(end_date__lte=to_date).order_by("-start_date")[:BILLS_IN_A_YEAR])
    if len(bills) == BILLS_IN_A_YEAR:
        annual = sum(bill.total for bill in bills)
    elif estimated_annual_bill:
        annual = estimated_annual_bill
    elif bills:
        annual = sum(bill.total for bill in bills) * 365 / sum(bill.period.days for bill in bills)
    else:
        raise Refusal("no_history", "This account has no bills yet, so its annual bill has to be estimated.")
    return a_sixth(Decimal(annual))


def a_sixth(annual_bill: Decimal) -> Decimal:
    return (annual_bill / 6).quantize(CENT, ROUND_DOWN)


def earns_a_waiver(accounts: Iterable[ServiceAccount], today: date) -> bool:
    """Twelve months in a row at one home or several, within the last eighteen, with a clean enough record."""
    homes = [account for account in accounts if is_home(account) and account.move_in_date < today]
    for last in homes:
        through = min(today, last.service.end)
        year = Period(add_months(through, -12), through)
        lived_in = [account for account in homes if account.service.overlap(year)]
        is_unbroken = all(any(day in account.service for account in lived_in) for day in year)
        if not is_unbroken or year.start < add_months(today, -18):
            continue
        histories = [pay_history(account, through) for account in _in_a_row(last, lived_in, year)]
        late = sum(history.late for history in histories)
        if late <= 2 and not any(history.returned or history.disconnections for history in histories):
            return True
    return False


def _in_a_row(last: ServiceAccount, lived_in: list[ServiceAccount], year: Period) -> list[ServiceAccount]:
    """One home that was held all year is judged by itself."""
    return [last] if last.move_in_date <= year.start else lived_in


def triggers(today: date) -> QuerySet[LedgerEntry]:
    """Find the recent fees that make us look at a home's record. One that proved wrong is no reason to."""
    reversal = LedgerEntry.objects.filter(kind=Kind.REVERSAL, against=OuterRef("pk"))
    still_late = Q(kind=Kind.LATE_FEE, late_payment__amount__gt=0)
    still_charged = Q(~Exists(reversal), kind=Kind.FEE)
    return LedgerEntry.objects.filter(
        still_late | still_charged,
        kind__in=(Kind.LATE_FEE, Kind.FEE),
        amount__gt=0,
        entry_date__range=(today - TRIGGER_IS_FRESH, today - TRIGGER_IS_FIRM),
    )


def why_a_home_needs_one(account: ServiceAccount, today: date) -> str:
    history = pay_history(account, today)
    if history.disconnections:
        return say(_("Service was cut off for non-payment in the last %(months)s months."), months=12)
    if history.returned > 1:
        told = _("%(returned)s payments were returned in the last %(months)s months.")
        return say(told, returned=history.returned, months=12)
    if history.late > 1:
        told = _("The account was past due %(times_late)s times in the last %(months)s months.")
        return say(told, times_late=history.late, months=12)
    return ""


def why_more_may_be_asked(account: ServiceAccount, today: date) -> str:
    """What in its record allows a supplement: sheet 102-3 for a home, and 102-5 for a business."""
    if is_home(account):
        return why_a_home_needs_one(account, today)
    history = pay_history(account, today, _MONTHS_OF_A_BUSINESS_RECORD)
    if history.disconnections:
        told = _("Service was cut off for non-payment in the last %(months)s months.")
    elif history.returned:
        told = _("A payment was returned in the last %(months)s months.")
    elif history.late > 1:
        told = _("The account was past due %(times_late)s times in the last %(months)s months.")
    else:
        return ""
    return say(told, times_late=history.late, months=_MONTHS_OF_A_BUSINESS_RECORD)


def has_earned_it_back(deposit: Deposit, today: date) -> bool:
    """Ask it of the account's first deposit. Its supplements come back with it, and count toward its size."""
    account = deposit.account
    months = 12 if is_home(account) else _MONTHS_OF_A_BUSINESS_RECORD
    if add_months(deposit.required_date, months) > today or standing(account, today).past_due:
        return False
    history = pay_history(account, today, months)
    if history.late > 2 or history.disconnections:
        return False
    if is_home(account):
        return history.thirty_days_late <= 2 and history.returned <= 1 and not history.tampered
    supplements = account.deposits.filter(closed_date=None, pk__gt=deposit.pk)
    amount = deposit.amount + sum_of(supplements)
    return amount < LARGEST_REFUNDED_TO_A_BUSINESS and add_months(account.move_in_date, 60) <= today
