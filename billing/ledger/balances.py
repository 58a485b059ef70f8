from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum, Window
from django.db.models.functions import Coalesce

from accounts.customers.models import ServiceAccount
from accounts.prepared import prepared
from billing.ledger.models import SETTLED, Kind, LedgerEntry, Remainder
from billing.rating.lines import ZERO, cents


class Standing(NamedTuple):
    balance: Decimal
    past_due: Decimal
    # When the next part of the balance that is not yet late falls due.
    due_date: date | None
    due_then: Decimal


def sum_of(rows: QuerySet[Any], column: str = "amount") -> Decimal:
    # SQLite adds in floating point.
    return cents(rows.aggregate(sum=Sum(column))["sum"] or ZERO)


def with_balances(accounts: QuerySet[ServiceAccount]) -> QuerySet[ServiceAccount]:
    left = Remainder.objects.filter(account=OuterRef("pk")).values("account")
    return accounts.annotate(balance=Coalesce(Subquery(left.annotate(sum=Sum("amount")).values("sum")), ZERO))


def balance_of(account: ServiceAccount) -> Decimal:
    return sum((amount for amount, _ in _unsettled(account.pk)), ZERO)


def activity(account: ServiceAccount) -> QuerySet[LedgerEntry]:
    """Newest first, each with the balance after it."""
    return account.ledger.annotate(balance=Window(Sum("amount"), order_by="pk"))


@prepared
def _unsettled(account_id: int) -> QuerySet[Remainder, tuple[Decimal, date | None]]:
    return Remainder.objects.filter(account=account_id).exclude(SETTLED).values_list("amount", "due_date")


def standing(account: ServiceAccount, today: date) -> Standing:
    left = _unsettled(account.pk)
    charges = [(amount, due_date) for amount, due_date in left if amount > 0 and due_date]
    next_date = min((due_date for _, due_date in charges if due_date >= today), default=None)
    return Standing(
        balance=sum((amount for amount, _ in left), ZERO),
        past_due=sum((amount for amount, due_date in charges if due_date < today), ZERO),
        due_date=next_date,
        due_then=sum((amount for amount, due_date in charges if due_date == next_date), ZERO),
    )


def unpaid_service(account: ServiceAccount, due_by: date) -> Decimal:
    """What is due by that day and unpaid; with `date.max`, everything. A deposit is security, not a debt."""
    unpaid = account.remainders.filter(amount__gt=0).exclude(kind=Kind.DEPOSIT)
    return sum_of(unpaid if due_by == date.max else unpaid.filter(due_date__lte=due_by))


def unpaid_service_as_of(account: ServiceAccount, due_by: date, day: date) -> Decimal:
    """The same, as it stood at the end of an earlier day. Charges that have since been cancelled never counted."""
    settled_later = account.allocations.filter(charge__remainder__due_date__lte=due_by, credit__entry_date__gt=day)
    settled_later = settled_later.exclude(charge__kind=Kind.DEPOSIT).exclude(credit__kind=Kind.REVERSAL)
    # An adjustment aimed at one charge says that it was wrong all along.
    settled_later = settled_later.exclude(credit__kind=Kind.ADJUSTMENT, credit__against__isnull=False)
    return unpaid_service(account, due_by) + sum_of(settled_later)


def deferred(accounts: Collection[int], plans: Collection[str]) -> dict[str, Decimal]:
    """How much each plan has set aside. Positive is owed by the customer."""
    entries = LedgerEntry.objects.filter(account__in=accounts, plan__in=plans).order_by()
    sums = entries.values_list("plan").annotate(Sum("amount"))
    return dict.fromkeys(plans, ZERO) | {plan: cents(-amount) for plan, amount in sums}


def all_deferred(account: ServiceAccount) -> Decimal:
    moves = Q(kind=Kind.DEFERRAL) | Q(kind=Kind.REVERSAL, against__kind=Kind.DEFERRAL)
    return -sum_of(account.ledger.filter(moves))


def deferred_under(account_id: int, plan: str) -> Decimal:
    return deferred([account_id], [plan])[plan]
