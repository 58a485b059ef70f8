from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet

from accounts.customers.models import ServiceAccount
from accounts.prepared import prepared
from billing.payments.models import Method, Payment
from billing.rating.lines import ZERO

# A bank can send a check or debit back for about this long after it has posted.
CLEARING = timedelta(days=10)
# A card or cash clears at once, and a bank debit when it posts. One that we have held up is not kept waiting as well.
_DEBIT_UNDER_WAY = Q(status__in=Payment.IN_FLIGHT, method=Method.BANK, fault="")
# A check posts before it has cleared.
SLOW_TO_CLEAR = _DEBIT_UNDER_WAY | Q(status=Payment.Status.POSTED, method=Method.CHECK)


@prepared
def _amounts(account_id: int) -> QuerySet[Payment, tuple[Decimal]]:
    return Payment.objects.filter(account=account_id, status__in=Payment.IN_FLIGHT).order_by().values_list("amount")


def in_flight(account: ServiceAccount) -> Decimal:
    """Paid by the customer, but not yet on the ledger. Nobody is chased or drafted for it."""
    return sum((amount for (amount,) in _amounts(account.pk)), ZERO)


def has_untried_payment(account: ServiceAccount, today: date) -> bool:
    """It may be declined in a moment, so nothing lasting is decided by it. Its answer has the account reconsidered."""
    return account.payments.filter(status=Payment.Status.QUEUED, is_untried=True, paid_date=today).exists()


def clear_date(payment: Payment) -> date | None:
    """Give the day on which one of the `SLOW_TO_CLEAR` will have cleared. Only the bank knows a debit's."""
    return payment.paid_date + CLEARING if payment.status == Payment.Status.POSTED else None


def not_cleared(today: date) -> Q:
    return SLOW_TO_CLEAR & ~Q(status=Payment.Status.POSTED, paid_date__lte=today - CLEARING)


def may_yet_bounce(today: date) -> Q:
    """These are on the ledger, but their bank can still send them back."""
    return Q(status=Payment.Status.POSTED, method__in=(Method.BANK, Method.CHECK), paid_date__gt=today - CLEARING)
