from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet, Subquery

from accounts.customers.models import ServiceAccount
from billing.ledger.balances import sum_of
from billing.ledger.models import Allocation, Kind, LedgerEntry
from billing.ledger.posting import post
from billing.ledger.statement import debts_of


def set_aside(
    account: ServiceAccount,
    amount: Decimal,
    plan: str,
    why: str,
    today: date,
    *,
    charge_ids: Collection[int] | None = None,
    **links: Any,
) -> None:
    """Take this much of the unpaid charges for service, oldest first, out of the balance and into a plan."""
    unpaid = account.remainders.filter(amount__gt=0).exclude(kind=Kind.DEPOSIT).select_related("entry")
    if charge_ids is not None:
        unpaid = unpaid.filter(pk__in=charge_ids)
    # Money that is on its way will pay the oldest charges. If it fails, it is those that must be owed again.
    being_paid = debts_of(account).on_its_way
    entries = []
    for charge in unpaid.order_by(F("due_date").asc(nulls_last=True), "pk"):
        left_out = min(charge.amount, being_paid)
        being_paid -= left_out
        if (part := min(charge.amount - left_out, amount)) > 0:
            amount -= part
            entries.append(
                LedgerEntry(
                    account=account,
                    kind=Kind.DEFERRAL,
                    source=f"{plan}/entry:{charge.pk}",
                    plan=plan,
                    description=f"{charge.entry.description[:140]}: {why}",
                    amount=-part,
                    entry_date=today,
                    against=charge.entry,
                    **links,
                )
            )
    post(entries)


def truly_set_aside(taken_over: QuerySet[LedgerEntry]) -> QuerySet[Allocation]:
    """Find what one call of `set_aside` still settles of the charges before it, given the entries that it made.

    No plan takes over a deposit, so credit that has gone to one was left over.
    """
    first_id = taken_over.order_by("pk").values("pk")[:1]
    allocations = Allocation.objects.filter(account=Subquery(taken_over.values("account")[:1]), credit__in=taken_over)
    return allocations.filter(charge__lt=Subquery(first_id)).exclude(charge__kind=Kind.DEPOSIT)


def give_back(taken_over: QuerySet[LedgerEntry], amount: Decimal, description: str, today: date) -> None:
    """Undo this much of those entries, because it proved not to be owed. It counts as never having been set aside."""
    for entry in taken_over.order_by("pk"):
        given_back = LedgerEntry.objects.filter(account=entry.account_id, against=entry, kind=Kind.DEFERRAL)
        part = min(amount, -entry.amount - sum_of(given_back))
        if part > 0:
            undoing = LedgerEntry(
                account_id=entry.account_id,
                kind=Kind.DEFERRAL,
                source=f"{entry.plan}/lowered:{entry.pk}/{given_back.count()}",
                description=description,
                amount=part,
                entry_date=today,
                against=entry,
                **entry.links,
            )
            post([undoing])
            amount -= part
