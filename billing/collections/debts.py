from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from billing.disputes.models import withheld_at_dawn
from billing.ledger.balances import unpaid_service_as_of
from billing.ledger.models import Purpose
from billing.ledger.statement import SMALLEST_PAYMENT, OpenItem, debts_of
from billing.payments.in_flight import not_cleared
from billing.rating.lines import ZERO, cents


def collectible(account: ServiceAccount, today: date, due_by: date | None = None) -> Decimal:
    """What we may press for: past-due charges for service, less what is disputed or already on its way."""
    owed = debts_of(account).owed(due_by=due_by or today - DAY, on=today, with_deposits=False)
    if owed < SMALLEST_PAYMENT:
        return ZERO
    if account.autopay_drafts.filter(is_done=False, draft_date__lt=today).exists():
        return ZERO  # It is our own draft that is late.
    return owed


def collectible_until_cleared(account: ServiceAccount, today: date, due_by: date | None = None) -> Decimal:
    """The same, as if no payment had been made that has yet to clear."""
    debts = debts_of(account)
    paid_for_now = account.allocations.filter(credit__payment__in=account.payments.filter(not_cleared(today)))
    rows = paid_for_now.filter(credit__purpose=Purpose.PAYMENT).exclude(charge__purpose=Purpose.PAYMENT)
    settled = rows.order_by().values_list("charge", "charge__remainder__due_date", "charge__kind")
    reopened = [OpenItem(cents(amount), day, kind) for _, day, kind, amount in settled.annotate(Sum("amount"))]
    unpaid = replace(debts, items=[*debts.items, *reopened], on_its_way=ZERO)
    return unpaid.owed(due_by=due_by or today - DAY, on=today, with_deposits=False)


def collectible_on(account: ServiceAccount, day: date, due_by: date | None = None) -> Decimal:
    """What we could truly have pressed for on the morning of an earlier day, given all that we know now."""
    due_by = due_by or day - DAY
    owed = unpaid_service_as_of(account, due_by, day - DAY) - withheld_at_dawn(account, day, due_by)
    return owed if owed >= SMALLEST_PAYMENT else ZERO
