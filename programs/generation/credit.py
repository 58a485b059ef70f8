"""Net-billing credit: earned by one bill, spent by later ones, or paid out."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate

from django.db.models import QuerySet
from django.db.models.fields.json import KT
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.periods import Period, add_months
from accounts.prepared import prepared
from accounts.remembering import remembered
from accounts.sentences import say
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.enrollment.rates import enrollments_of, rate_on
from billing.ledger.balances import sum_of
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.market.prices import avoided_costs
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, total
from billing.tariffs.library import current_book
from programs.generation.agreeing import limit
from programs.generation.models import NetBillingCredit

MONTHS_BEFORE_PAYABLE = 24
# A new account that starts this close to the old one's end is a move.
A_MOVE = timedelta(days=60)


@remembered
def credit_of(account: ServiceAccount) -> Decimal:
    return sum_of(account.net_billing_credits.all())


def is_net_billed(book: Book, account: ServiceAccount, day: date) -> bool:
    enrollment = account.enrollments.filter(start_date__lte=day).first()
    return enrollment is not None and enrollment.rate_code in book.net_billing_codes


@prepared
def _credit_when_billed(account_id: int) -> QuerySet[Bill, tuple[date, str | None]]:
    bills = Bill.objects.standing().filter(account=account_id)
    return bills.values_list("start_date", KT("working__facts__nebo_credit"))


def add_facts(periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
    book = current_book()
    enrollments = enrollments_of(periods)
    for account, period in periods.items():
        if not any(each.rate_code in book.net_billing_codes for each in enrollments[account.pk]):
            continue
        code = rate_on(book, account, enrollments[account.pk], max(account.terms_date(period), account.move_in_date))
        _rate, rate_code = book.rate(code, period.billing_month)
        # Comparisons price the time before net billing began as if it had.
        own = rate_code.code if rate_code.net_billing else rate_code.net_billing_as
        clock = book.tariff(own, period.billing_month).clock if own else None
        costs = {f"avoided_cost_{name}": cost for name, cost in avoided_costs(book, period, clock).items()}
        facts[account] = facts[account].but(nebo_credit=_credit_to_spend(account, period), **costs)


def _credit_to_spend(account: ServiceAccount, period: Period) -> Decimal:
    """A correction may spend what its bill had to spend, less any that has since been paid out or spent."""
    when_billed = dict(_credit_when_billed(account.pk))
    if period.start not in when_billed:
        return max(credit_of(account), ZERO)
    had = Decimal(when_billed[period.start] or 0)
    if not had:
        return had
    bill = _standing_bills(account)[period.start]
    # Sheet 51-3: what a bill earns can be spent only from the next one.
    still_unspent = max(credit_of(account) - bill.credit_earned, ZERO)
    return min(had, still_unspent + abs(_spent(bill)))


@remembered
def _standing_bills(account: ServiceAccount) -> dict[date, Bill]:
    bills = account.bills.standing().only("account", "start_date", "stored_lines", "working")
    return {bill.start_date: bill for bill in bills}


def _movements(lines_spent: Decimal, earned: Decimal, name: str) -> list[tuple[Decimal, str]]:
    return [
        (amount, what) for amount, what in ((lines_spent, f"Spent on {name}"), (earned, f"Earned by {name}")) if amount
    ]


def _spent(bill: Bill) -> Decimal:
    return total(line for line in bill.lines if line.code == "nebo_credit")


def is_moved_by(draft: Draft) -> bool:
    """Whether a correction spends or earns a different amount of credit from the bill that it replaces."""
    old = draft.replaces
    assert old
    spent = total(line for line in draft.rated.lines if line.code == "nebo_credit")
    return spent != _spent(old) or total(draft.rated.credit_earned) != old.credit_earned


def remark_on(draft: Draft) -> None:
    if draft.rated.tariff.rate_code.net_billing and not draft.replaces:
        left = min(credit_of(draft.account), ZERO) + draft.rated.credit_left
        draft.remarks.append(say(_("Your net billing credit after this bill is %(credit)s."), credit=left))


def record_bills(bills: Sequence[Bill], today: date) -> None:
    """A correction moves only the difference, so that later bills stand."""
    rows = []
    for bill in bills:
        old, name = bill.replaces, f"the {'corrected ' * bool(bill.replaces)}bill for {bill.month.name}"
        spent = _spent(bill) - (_spent(old) if old else 0)
        earned = bill.credit_earned - (old.credit_earned if old else 0)
        rows += [
            NetBillingCredit(account=bill.account, amount=amount, description=what, date=today, bill=bill)
            for amount, what in _movements(spent, earned, name)
        ]
    NetBillingCredit.objects.bulk_create(rows)


def is_payable(account: ServiceAccount, today: date) -> bool:
    moves = list(account.net_billing_credits.order_by("pk").values_list("date", "amount"))
    since, balance = today, ZERO
    for (day, amount), balance in zip(moves, accumulate(amount for _day, amount in moves), strict=True):
        since = day if balance - amount <= 0 else since
    return balance > limit("payable", today) or (balance > 0 and add_months(since, MONTHS_BEFORE_PAYABLE) < today)


def release(account: ServiceAccount, today: date, to: ServiceAccount | None = None) -> Decimal:
    """All of it, as money on the ledger or as another net-billing account's credit. The caller holds both locks."""
    if not (amount := credit_of(account)):
        return amount
    to = to if to and amount > 0 else account
    what = "Paid out" if to == account else f"Moved to account {to}"
    out = NetBillingCredit.objects.create(account=account, amount=-amount, description=what, date=today)
    origin = "Net billing credit" + ("" if to == account else f" from account {account}")
    if to != account and is_net_billed(current_book(), to, date.max):
        NetBillingCredit.objects.create(account=to, amount=amount, description=origin, date=today)
    else:
        post_one(to, today, kind=Kind.ADJUSTMENT, source=f"nebo:{out.pk}", description=origin, amount=-amount)
    record(account, None, f"{what}: {dollars(amount)} of net billing credit")
    return amount


def release_if_over(account: ServiceAccount, today: date) -> None:
    """Once there will be no more net-billing bills, the credit follows the customer or becomes money."""
    if not (account.net_billing_credits.exists() and (last := account.bills.first())):
        return
    if last.end_date == account.move_out_date:
        release(account, today, new_home(account))
    elif not is_net_billed(current_book(), account, last.end_date):
        release(account, today)


def new_home(account: ServiceAccount) -> ServiceAccount | None:
    assert account.move_out_date
    around = account.move_out_date - A_MOVE, account.move_out_date + A_MOVE
    found = account.customer.accounts.filter(move_out_date=None, move_in_date__range=around).first()
    return found.lock() if found else None
