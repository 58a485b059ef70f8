from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F

from accounts.customers.models import ServiceAccount
from billing.ledger.models import Kind, LedgerEntry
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
