"""Django looks for models here. Each lives with its subject."""

from accounts.api.idempotency import IdempotencyKey
from accounts.audit.models import AuditEntry
from accounts.customers.disconnections import Disconnection
from accounts.customers.models import Customer, Meter, ServiceAccount, TaxJurisdiction
from accounts.limits import Tally
from accounts.logins.models import User
from accounts.notices.models import LetterBatch, Notice
from accounts.sharing.models import Share
from accounts.usage.models import LongReading, RegisterRead, UsageDay, UsageImport

__all__ = [
    "AuditEntry",
    "Customer",
    "Disconnection",
    "IdempotencyKey",
    "LetterBatch",
    "LongReading",
    "Meter",
    "Notice",
    "RegisterRead",
    "ServiceAccount",
    "Share",
    "Tally",
    "TaxJurisdiction",
    "UsageDay",
    "UsageImport",
    "User",
]
