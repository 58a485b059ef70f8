from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum, Window
from django.db.models.functions import Coalesce

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.prepared import prepared
from billing.ledger.models import SETTLED, Kind, LedgerEntry, Remainder
from billing.ledger.replay import replay_account
from billing.ledger.statement import statement_of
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
    return account.ledger.annotate(balance=Window(Sum("amount"), order_by="pk")).order_by("-pk")


@prepared
def _unsettled(account_id: int) -> QuerySet[Remainder, tuple[Decimal, date | None]]:
    return Remainder.objects.filter(account=account_id).exclude(SETTLED).values_list("amount", "due_date")


def standing(account: ServiceAccount, today: date) -> Standing:
    """The account's statement, in brief."""
    statement = statement_of(account, today)
    if not statement.parts:
        return Standing(statement.balance, statement.past_due, due_date=None, due_then=ZERO)
    first = statement.parts[0]
    return Standing(statement.balance, statement.past_due, due_date=first.due_date, due_then=first.amount)


def unpaid_service(account: ServiceAccount, due_by: date) -> Decimal:
    """What is due by that day and unpaid; with `date.max`, everything. A deposit is security, not a debt."""
    unpaid = account.remainders.filter(amount__gt=0).exclude(kind=Kind.DEPOSIT)
    return sum_of(unpaid if due_by == date.max else unpaid.filter(due_date__lte=due_by))


def unpaid_service_as_of(account: ServiceAccount, due_by: date, day: date) -> Decimal:
    """The same, as it stood at the end of an earlier day. Charges that have since been cancelled never counted."""
    return replay_account(account.pk).unpaid_service(due_by=due_by, at_end_of=day)


def set_aside_for(account_ids: Collection[int], *purposes: str) -> dict[int, Decimal]:
    """How much each account has set aside for these purposes. Positive is owed by the customer."""
    entries = LedgerEntry.objects.filter(Among("account", account_ids), purpose__in=purposes).order_by()
    sums = entries.values_list("account").annotate(Sum("amount"))
    return dict.fromkeys(account_ids, ZERO) | {pk: ZERO - cents(amount) for pk, amount in sums}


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
