"""What to know before asking for each kind of request: its fee, and whether it can be asked for."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say
from accounts.usage.accuracy import TOLERANCE_PERCENT
from billing.cutoffs.cases import open_case
from billing.cutoffs.safety.wording import uncleared_shutoffs, why_it_is_off
from billing.fees.charging import service_charge
from billing.rating.lines import ZERO
from billing.requests.models import TIME_TO_TEST, ServiceRequest

Kind = ServiceRequest.Kind
METER_KINDS = (Kind.METER_TEST, Kind.REREAD, Kind.SPECIAL_READING)


@dataclass(frozen=True)
class RequestTerms:
    text: str
    # What it costs, unless the fault proves to be ours.
    fee: Decimal = ZERO
    large_meter_fee: Decimal | None = None
    # The number to call, for what cannot wait for a form.
    phone: str | None = None


def has_had_free_reread(account: ServiceAccount, today: date) -> bool:
    done = account.requests.filter(kind=Kind.REREAD, status=ServiceRequest.Status.DONE)
    return done.filter(opened_date__gt=add_months(today, -12)).exists()


def terms_of(account: ServiceAccount, kind: str, today: date) -> RequestTerms:
    match kind:
        case Kind.HAZARD:
            phone = settings.UTILITY["outage_phone"]
            told = _("Call %(phone)s now, or 911 if anyone is in danger. Stay away from any fallen line.")
            return RequestTerms(say(told, phone=phone), phone=phone)
        case Kind.OUTAGE if uncleared_shutoffs(account.premises_id).exists() and today in account.service:
            return RequestTerms(why_it_is_off(account))
        case Kind.OUTAGE if _is_cut_off(account):
            return RequestTerms(_("Your service was cut off for non-payment. The home page says how to have it back."))
        case Kind.METER_TEST:
            return _meter_test(today)
        case Kind.REREAD if has_had_free_reread(account, today):
            told = _("You have had this year's free check. This one is %(fee)s, unless our reading was wrong.")
            return _special_reading(told, today)
        case Kind.REREAD:
            return RequestTerms(_("The first check in twelve months is free."))
        case Kind.SPECIAL_READING:
            return _special_reading(_("It is taken in business hours, and costs %(fee)s."), today)
        case Kind.LINE_EXTENSION:
            return RequestTerms(_("Asking is free. We will work out how much of the line we pay for."))
        case Kind.TEMPORARY_SERVICE:
            told = _(
                "Asking is free. Once we know where you need it and for how long, we will price installing and "
                "removing it, which you pay in advance. The electricity is billed on an account of its own."
            )
            return RequestTerms(told)
    return RequestTerms(_("There is no charge."))


def barrier_to(account: ServiceAccount, kind: str, today: date) -> Refusal | None:
    if kind not in METER_KINDS:
        return None
    if not (today in account.service and account.premises.meter_on(today)):
        return Refusal("no_meter", _("This account has no meter in service."))
    if account.requests.filter(kind=kind, status__in=ServiceRequest.OPEN).exists():
        return Refusal("already_asked", _("We have that request already."))
    return None


def _is_cut_off(account: ServiceAccount) -> bool:
    case = open_case(account)
    return bool(case and case.disconnected_date)


def _meter_test(today: date) -> RequestTerms:
    fee = service_charge("meter_test", today).known_price
    large_meter_fee = service_charge("meter_test_ct", today).known_price
    text = say(
        _(
            "We test it within %(days)s days. If it is right to within %(tolerance)s, the fee is %(fee)s, "
            "or %(large_meter_fee)s for a large (CT) meter. If it is not, the test is free, and we correct your "
            "bills, whether they were too high or too low."
        ),
        days=TIME_TO_TEST.days,
        tolerance=Quantity(TOLERANCE_PERCENT, Unit.PERCENT, f"{TOLERANCE_PERCENT}%"),
        fee=fee,
        large_meter_fee=large_meter_fee,
    )
    return RequestTerms(text, fee=fee, large_meter_fee=large_meter_fee)


def _special_reading(told: str, today: date) -> RequestTerms:
    fee = service_charge("special_reading", today).known_price
    return RequestTerms(say(told, fee=fee), fee=fee)
