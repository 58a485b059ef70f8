from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from accounts.customers.models import ServiceAccount
from billing.ledger.models import LedgerEntry
from billing.rating.lines import ZERO, cents


class Standing(NamedTuple):
    balance: Decimal
    past_due: Decimal
    # When the next part of the balance that is not yet late falls due.
    due_date: date | None


def balances(accounts: Iterable[ServiceAccount]) -> dict[int, Decimal]:
    ids = [account.pk for account in accounts]
    sums = LedgerEntry.objects.filter(account__in=ids).order_by().values_list("account").annotate(Sum("amount"))
    return dict.fromkeys(ids, ZERO) | {pk: cents(amount) for pk, amount in sums}


def with_balances(accounts: QuerySet[ServiceAccount]) -> QuerySet[ServiceAccount]:
    entries = LedgerEntry.objects.filter(account=OuterRef("pk")).order_by().values("account")
    return accounts.annotate(balance=Coalesce(Subquery(entries.annotate(sum=Sum("amount")).values("sum")), ZERO))


def standing(account: ServiceAccount, today: date) -> Standing:
    """Payments settle the oldest charges first, so whatever is owed is the newest."""
    by_due_date = list(account.ledger.order_by().values_list("due_date").annotate(Sum("amount")))
    upcoming = sorted((day, cents(amount)) for day, amount in by_due_date if day and day >= today)
    balance = cents(sum((amount for _, amount in by_due_date), ZERO))
    owed = balance - sum(amount for _, amount in upcoming)
    past_due = max(owed, ZERO)
    for day, amount in upcoming:
        owed += amount
        if owed > past_due:
            return Standing(balance, past_due, day)
    return Standing(balance, past_due, None)
