"""Django looks for models here. Each lives with its subject."""

from programs.aid.models import AidApplication
from programs.amp.models import AmpPlan
from programs.consent import Consent
from programs.gect.models import (
    GreenLevel,
    GreenPlusPrice,
    GreenPool,
    GreenPriceNotice,
    GreenShare,
    GreenSubscription,
    GreenYear,
)
from programs.medical.models import Certificate, CertificateView, MedicalNotice
from programs.non_standard_meter.models import MeterOptOut
from programs.older_adult.models import CommissionNotice, SpecialCoding
from programs.powerpay.models import PowerPayPlan
from programs.third_party.models import ThirdParty

__all__ = [
    "AidApplication",
    "AmpPlan",
    "Certificate",
    "CertificateView",
    "CommissionNotice",
    "Consent",
    "GreenLevel",
    "GreenPlusPrice",
    "GreenPool",
    "GreenPriceNotice",
    "GreenShare",
    "GreenSubscription",
    "GreenYear",
    "MedicalNotice",
    "MeterOptOut",
    "PowerPayPlan",
    "SpecialCoding",
    "ThirdParty",
]
