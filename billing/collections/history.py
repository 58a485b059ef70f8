"""An account's record of paying, which deposits and some programs go by."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet

from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from billing.ledger.balances import sum_of
from billing.ledger.models import LedgerEntry, Purpose
from billing.ledger.replay import replay_account
from billing.payments.models import Method, Payment
from billing.payments.strangers_returns import strangers_payments

THIRTY_DAYS = timedelta(days=30)


@dataclass(frozen=True)
class PayHistory:
    late: int
    thirty_days_late: int
    returned: int
    cut_off_notices: int
    disconnections: int
    tampered: bool


def pay_history(account: ServiceAccount, through: date, months: int = 12) -> PayHistory:
    """Whatever has since proved to be a mistake is left out."""
    days = (add_months(through, -months), through)
    late = list(account.late_payments.filter(amount__gt=0, due_date__range=days).values_list("due_date", flat=True))
    cut_offs = account.cut_offs.filter(was_in_error=False)
    own_returns = _dishonored(account).exclude(payment__in=strangers_payments(account))
    return PayHistory(
        late=len(late),
        thirty_days_late=_thirty_days_late(account, late, through),
        returned=own_returns.filter(entry_date__range=days).count(),
        cut_off_notices=cut_offs.filter(is_prepaid=False, letter__batch__mailed_date__range=days).count(),
        disconnections=cut_offs.filter(disconnected_date__range=days).count(),
        tampered=sum_of(account.ledger.filter(purpose=Purpose.TAMPERING_FEE)) > 0,
    )


def returned_payments(account: ServiceAccount, today: date) -> int:
    """Count those of the last twelve months. Unlike the Deposit Plan's count, this takes in chargebacks."""
    chargebacks = account.ledger.filter(
        purpose=Purpose.PAYMENT, amount__gt=0, payment__method=Method.CARD, payment__status=Payment.Status.RETURNED
    )
    return (chargebacks | _dishonored(account)).filter(entry_date__gt=add_months(today, -12)).count()


def _dishonored(account: ServiceAccount) -> QuerySet[LedgerEntry]:
    """Each check or debit that a bank sent back has its fee on the ledger, even if the fee was waived."""
    fees = account.ledger.filter(purpose=Purpose.RETURNED_PAYMENT_FEE, amount__gt=0)
    returned_again = LedgerEntry.objects.filter(
        account=account, purpose=Purpose.RETURNED_PAYMENT_FEE, payment=OuterRef("payment"), pk__gt=OuterRef("pk")
    )
    return fees.exclude(payment__is_reinstated=True).exclude(Exists(returned_again.filter(amount__gt=0)))


def _thirty_days_late(account: ServiceAccount, due_dates: list[date], through: date) -> int:
    old_enough = [due_date for due_date in due_dates if due_date + THIRTY_DAYS < through]
    if not old_enough:
        return 0
    books = replay_account(account.pk)
    return sum(books.unpaid_service(due_by=due_date, at_end_of=due_date + THIRTY_DAYS) > 0 for due_date in old_enough)
