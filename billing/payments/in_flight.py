from datetime import timedelta
from decimal import Decimal

from django.db.models import QuerySet

from accounts.customers.models import ServiceAccount
from accounts.prepared import prepared
from billing.payments.models import Payment
from billing.rating.lines import ZERO

# A bank can send a check or debit back for about this long after it has posted.
CLEARING = timedelta(days=10)


@prepared
def _amounts(account_id: int) -> QuerySet[Payment, tuple[Decimal]]:
    return Payment.objects.filter(account=account_id, status__in=Payment.IN_FLIGHT).order_by().values_list("amount")


def in_flight(account: ServiceAccount) -> Decimal:
    """Paid by the customer, but not yet on the ledger. Nobody is chased or drafted for it."""
    return sum((amount for (amount,) in _amounts(account.pk)), ZERO)
