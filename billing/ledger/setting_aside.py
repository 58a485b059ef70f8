from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import F, QuerySet, Subquery

from accounts.customers.models import ServiceAccount
from billing.ledger.balances import sum_of
from billing.ledger.models import Allocation, Kind, LedgerEntry, Remainder
from billing.ledger.posting import post
from billing.ledger.statement import debts_of
from billing.rating.lines import ZERO


class Unpaid(NamedTuple):
    """Part or all of what is left of a charge."""

    charge: Remainder
    amount: Decimal


def unpaid_charges(account: ServiceAccount) -> list[Unpaid]:
    """List the charges for service that a plan could take over, oldest first."""
    charges = account.remainders.filter(amount__gt=0).exclude(kind=Kind.DEPOSIT).select_related("entry")
    # Money that is on its way will pay the oldest charges. If it fails, it is those that must be owed again.
    being_paid = debts_of(account).on_its_way
    unpaid = []
    for charge in charges.order_by(F("due_date").asc(nulls_last=True), "pk"):
        left_out = min(charge.amount, being_paid)
        being_paid -= left_out
        if charge.amount > left_out:
            unpaid.append(Unpaid(charge, charge.amount - left_out))
    return unpaid


def first_of(unpaid: Sequence[Unpaid], amount: Decimal) -> list[Unpaid]:
    """Take from the start of the list until this much has been taken."""
    taken = []
    for each in unpaid:
        part = min(each.amount, amount)
        if part > 0:
            taken.append(Unpaid(each.charge, part))
            amount -= part
    return taken


def total_of(unpaid: Sequence[Unpaid]) -> Decimal:
    return sum((each.amount for each in unpaid), ZERO)


def set_aside(account: ServiceAccount, amount: Decimal, plan: str, why: str, today: date, **links: Any) -> None:
    """Take this much of the unpaid charges for service, oldest first, out of the balance and into a plan."""
    set_charges_aside(first_of(unpaid_charges(account), amount), plan, why, today, **links)


def set_charges_aside(
    unpaid: Sequence[Unpaid], plan: str, why: str, today: date, *, serial: int = 0, **links: Any
) -> list[LedgerEntry]:
    """A plan that does this more than once gives each time its own `serial`."""
    entries = [
        LedgerEntry(
            account_id=charge.account_id,
            kind=Kind.DEFERRAL,
            source=f"{plan}/entry:{charge.pk}/{serial}" if serial else f"{plan}/entry:{charge.pk}",
            plan=plan,
            description=f"{charge.entry.description[:140]}: {why}",
            figures=charge.entry.figures,
            amount=-amount,
            entry_date=today,
            against=charge.entry,
            **links,
        )
        for charge, amount in unpaid
    ]
    post(entries)
    return entries


def truly_set_aside(taken_over: QuerySet[LedgerEntry]) -> QuerySet[Allocation]:
    """Find what the entries that set debt aside still settle of the charges before them.

    No plan takes over a deposit, so credit that has gone to one was left over.
    """
    allocations = Allocation.objects.filter(account=Subquery(taken_over.values("account")[:1]), credit__in=taken_over)
    return allocations.filter(charge__lt=F("credit")).exclude(charge__kind=Kind.DEPOSIT)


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
