"""Django looks for models here. Each lives with its subject."""

from accounts.api.idempotency import IdempotencyKey
from accounts.audit.models import AuditEntry
from accounts.claims.models import Claim
from accounts.customers.contact_changes import ContactChange
from accounts.customers.disconnections import Disconnection
from accounts.customers.models import Customer, Meter, ServiceAccount, TaxJurisdiction
from accounts.doubts.models import Doubt
from accounts.limits import Tally
from accounts.logins.models import User
from accounts.mappings.models import SavedMapping
from accounts.meters.models import VoidedRead
from accounts.notices.models import DeadAddress, Delivery, LetterBatch, Notice
from accounts.sharing.models import Share
from accounts.silences import Silence
from accounts.usage.accuracy import MeterTest
from accounts.usage.models import LongReading, RegisterRead, UsageDay, UsageImport
from accounts.weather.models import Temperature, WeatherArea

__all__ = [
    "AuditEntry",
    "Claim",
    "ContactChange",
    "Customer",
    "DeadAddress",
    "Delivery",
    "Disconnection",
    "Doubt",
    "IdempotencyKey",
    "LetterBatch",
    "LongReading",
    "Meter",
    "MeterTest",
    "Notice",
    "RegisterRead",
    "SavedMapping",
    "ServiceAccount",
    "Share",
    "Silence",
    "Tally",
    "TaxJurisdiction",
    "Temperature",
    "UsageDay",
    "UsageImport",
    "User",
    "VoidedRead",
    "WeatherArea",
]
