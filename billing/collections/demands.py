"""How far a customer has done what a cut-off notice asked."""

from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY
from billing.ledger.balances import sum_of
from billing.ledger.models import PaymentDemand
from billing.payments.in_flight import not_cleared
from billing.payments.models import Payment
from billing.rating.lines import ZERO

_MADE = (*Payment.IN_FLIGHT, Payment.Status.POSTED, Payment.Status.RETURNED)


def last_payment(account: ServiceAccount) -> Payment | None:
    """Give the latest payment that a demand made now would have allowed for."""
    return account.payments.filter(status__in=_MADE).order_by("pk").last()


def payments_toward(demand: PaymentDemand) -> QuerySet[Payment]:
    since = Payment.objects.filter(account=demand.account_id, pk__gt=demand.last_payment_id or 0)
    return since.filter(status__in=_MADE)


def kept_of(payments: QuerySet[Payment]) -> Decimal:
    """Add up the payments, less whatever was taken back."""
    return sum((amount - returned for amount, returned in payments.values_list("amount", "returned_amount")), ZERO)


def paid_toward(demand: PaymentDemand, today: date, *, cleared_only: bool, made_by: date = date.max) -> Decimal:
    payments = payments_toward(demand).filter(paid_date__lte=made_by)
    return kept_of(payments.exclude(not_cleared(today)) if cleared_only else payments)


def paid_toward_offer(demand: PaymentDemand, today: date, *, cleared_only: bool) -> Decimal:
    """A payment that was made before the notice, and posted after it, was no answer to its offer."""
    made_before = paid_toward(demand, today, cleared_only=cleared_only, made_by=demand.made_date - DAY)
    return paid_toward(demand, today, cleared_only=cleared_only) - made_before


def money_not_cleared(account: ServiceAccount, today: date) -> Decimal:
    return sum_of(account.payments.filter(not_cleared(today)))


def standing_offer(account: ServiceAccount) -> PaymentDemand | None:
    """Find the notice of the open cut-off that offered an agreement, unless one has been made since.

    The first notice's offer lasts until service is rightly cut off. After that, the notice that says so has its own.
    """
    is_rightly_off = Q(cut_off__disconnected_date__isnull=False, cut_off__was_in_error=False)
    offers = account.payment_demands.filter(
        ~is_rightly_off | Q(kind=PaymentDemand.Kind.RECONNECTION),
        cut_off__isnull=False,
        cut_off__closed_date=None,
        down_payment__isnull=False,
    )
    offer = offers.order_by("pk").first()
    if offer is None or account.agreements.filter(start_date__gte=offer.made_date).exists():
        return None
    return offer
