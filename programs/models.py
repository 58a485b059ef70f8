"""Django looks for models here. Each lives with its subject."""

from programs.aid.models import AidApplication
from programs.amp.models import AmpPlan
from programs.consent import Consent
from programs.contracts.models import Contract
from programs.curtailment.models import CurtailmentContract, CurtailmentEvent, Invitation
from programs.gect.models import (
    GreenLapse,
    GreenLevel,
    GreenPlusPrice,
    GreenPool,
    GreenPriceNotice,
    GreenShare,
    GreenSubscription,
    GreenYear,
)
from programs.generation.models import NetBillingCredit, PurchaseAgreement
from programs.lighting.models import FacilitiesRental, FixtureCost, Light, LightRemoval
from programs.medical.models import Certificate, CertificateView, MedicalNotice
from programs.moves.models import MoveLink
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
    "Contract",
    "CurtailmentContract",
    "CurtailmentEvent",
    "FacilitiesRental",
    "FixtureCost",
    "GreenLapse",
    "GreenLevel",
    "GreenPlusPrice",
    "GreenPool",
    "GreenPriceNotice",
    "GreenShare",
    "GreenSubscription",
    "GreenYear",
    "Invitation",
    "Light",
    "LightRemoval",
    "MedicalNotice",
    "MeterOptOut",
    "MoveLink",
    "NetBillingCredit",
    "PowerPayPlan",
    "PurchaseAgreement",
    "SpecialCoding",
    "ThirdParty",
]
