from decimal import Decimal

from accounts.customers.models import ServiceAccount
from billing.ledger.balances import sum_of
from billing.payments.models import Payment


def in_flight(account: ServiceAccount) -> Decimal:
    """Paid by the customer, but not yet on the ledger. Nobody is chased or drafted for it."""
    return sum_of(account.payments.filter(status__in=Payment.IN_FLIGHT))
