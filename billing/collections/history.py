"""An account's record of paying, which deposits and some programs go by."""

from dataclasses import dataclass
from datetime import date, timedelta

from accounts.customers.models import ServiceAccount
from accounts.periods import Period, add_months
from billing.fees.charging import TAMPERING
from billing.ledger.balances import sum_of, unpaid_service_as_of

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
    window = Period(add_months(through, -months), through)
    days = window.start, window.end
    late = list(account.late_payments.filter(amount__gt=0, due_date__range=days).values_list("due_date", flat=True))
    returned_fees = account.ledger.filter(plan="fee:returned_payment", entry_date__range=days)
    tampering = account.ledger.filter(plan=TAMPERING)
    return PayHistory(
        late=len(late),
        thirty_days_late=sum(
            due + THIRTY_DAYS < through and unpaid_service_as_of(account, due, due + THIRTY_DAYS) > 0 for due in late
        ),
        returned=returned_fees.filter(amount__gt=0).count(),
        cut_off_notices=account.cut_offs.filter(letter__batch__mailed_date__range=days).count(),
        disconnections=account.cut_offs.filter(disconnected_date__range=days, was_in_error=False).count(),
        tampered=sum_of(tampering) > 0,
    )
