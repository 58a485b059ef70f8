"""Django looks for models here. Each lives with its subject."""

from billing.agreements.models import Agreement
from billing.autopay.models import Autopay, AutopayDraft
from billing.bills.models import Bill, BillBatch, BillingException, BillMailing, BillRecheck, BillRun
from billing.collections.models import LatePayment
from billing.cutoffs.models import CutOff, Forecast, Moratorium, SafetyShutoff, ServiceOrder
from billing.daily.models import DailyBatch, DailyException, DailyRun
from billing.demand.models import ReactiveRead
from billing.deposits.models import Deposit, DepositInterestRate
from billing.disputes.models import Dispute
from billing.enrollment.models import RateEnrollment
from billing.fees.models import SpecialMetering
from billing.keys.models import UsageKey
from billing.ledger.models import Allocation, LedgerEntry, PaymentDemand, Postponement, Remainder
from billing.market.models import MarketPrice
from billing.payments.models import Payment, Refund, Remittance, SavedMethod
from billing.payments.reconciliation.models import Discrepancy, Reconciliation
from billing.payments.uploads.models import PaymentUpload, PostedRow
from billing.repricing.models import PriceDifference, RepricedCharge, Repricing, RepricingBatch, SettledEdition
from billing.requests.models import Advance, RequestMessage, ServiceRequest
from billing.service.models import Application, Displacement, LeaveOnAgreement
from billing.tariffs.models import TariffVersion
from billing.undercharges.models import UnderchargePlan
from billing.unmetered.models import UnmeteredDevice
from billing.usage.models import HighBillAlert

__all__ = [
    "Advance",
    "Agreement",
    "Allocation",
    "Application",
    "Autopay",
    "AutopayDraft",
    "Bill",
    "BillBatch",
    "BillMailing",
    "BillRecheck",
    "BillRun",
    "BillingException",
    "CutOff",
    "DailyBatch",
    "DailyException",
    "DailyRun",
    "Deposit",
    "DepositInterestRate",
    "Discrepancy",
    "Displacement",
    "Dispute",
    "Forecast",
    "HighBillAlert",
    "LatePayment",
    "LeaveOnAgreement",
    "LedgerEntry",
    "MarketPrice",
    "Moratorium",
    "Payment",
    "PaymentDemand",
    "PaymentUpload",
    "PostedRow",
    "Postponement",
    "PriceDifference",
    "RateEnrollment",
    "ReactiveRead",
    "Reconciliation",
    "Refund",
    "Remainder",
    "Remittance",
    "RepricedCharge",
    "Repricing",
    "RepricingBatch",
    "RequestMessage",
    "SafetyShutoff",
    "SavedMethod",
    "ServiceOrder",
    "ServiceRequest",
    "SettledEdition",
    "SpecialMetering",
    "TariffVersion",
    "UnderchargePlan",
    "UnmeteredDevice",
    "UsageKey",
]
