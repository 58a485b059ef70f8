from datetime import date
from decimal import Decimal

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from billing.disputes.models import withheld
from billing.ledger.balances import unpaid_service, unpaid_service_as_of
from billing.payments.in_flight import in_flight
from billing.rating.lines import ZERO


def collectible(account: ServiceAccount, today: date, due_by: date | None = None) -> Decimal:
    """What we may press for: past-due charges for service, less what is disputed or already on its way."""
    due_by = due_by or today - DAY
    if not (unpaid := unpaid_service(account, due_by)):
        return ZERO
    if account.autopay_drafts.filter(is_done=False, draft_date__lt=today).exists():
        return ZERO  # It is our own draft that is late.
    return max(unpaid - withheld(account, today, due_by) - in_flight(account), ZERO)


def collectible_on(account: ServiceAccount, day: date, due_by: date | None = None) -> Decimal:
    """What we could truly have pressed for on the morning of an earlier day, given all that we know now."""
    due_by = due_by or day - DAY
    return max(unpaid_service_as_of(account, due_by, day - DAY) - withheld(account, day, due_by), ZERO)
