from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from billing.disputes.models import withheld_at_dawn
from billing.ledger.balances import unpaid_service_as_of
from billing.ledger.statement import SMALLEST_PAYMENT, debts_of
from billing.rating.lines import ZERO


def collectible(account: ServiceAccount, today: date, due_by: date | None = None) -> Decimal:
    """What we may press for: past-due charges for service, less what is disputed or already on its way."""
    owed = debts_of(account).owed(due_by=due_by or today - DAY, on=today, with_deposits=False)
    if owed < SMALLEST_PAYMENT:
        return ZERO
    if account.autopay_drafts.filter(is_done=False, draft_date__lt=today).exists():
        return ZERO  # It is our own draft that is late.
    return owed


def collectible_on(account: ServiceAccount, day: date, due_by: date | None = None) -> Decimal:
    """What we could truly have pressed for on the morning of an earlier day, given all that we know now."""
    due_by = due_by or day - DAY
    owed = unpaid_service_as_of(account, due_by, day - DAY) - withheld_at_dawn(account, day, due_by)
    return owed if owed >= SMALLEST_PAYMENT else ZERO
