"""Django looks for models here. Each lives with its subject."""

from billing.bills.models import Bill, BillBatch, BillingException, BillRecheck, BillRun
from billing.enrollment.models import RateEnrollment
from billing.ledger.models import LedgerEntry
from billing.tariffs.models import TariffVersion

__all__ = [
    "Bill",
    "BillBatch",
    "BillRecheck",
    "BillRun",
    "BillingException",
    "LedgerEntry",
    "RateEnrollment",
    "TariffVersion",
]
