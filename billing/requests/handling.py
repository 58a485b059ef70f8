"""Opening a request, writing on it, and closing it with any fee."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import add_months, spell
from accounts.refusals import Refusal
from billing.cutoffs.cases import open_case
from billing.fees.charging import charge_fee, service_charge
from billing.requests.extensions import allowance_in_words
from billing.requests.models import RequestMessage, ServiceRequest

Kind, Status = ServiceRequest.Kind, ServiceRequest.Status
WRITING = Limit("requests", 30, timedelta(hours=1))
LONGEST_MESSAGE = 2000
METER_KINDS = (Kind.METER_TEST, Kind.REREAD, Kind.SPECIAL_READING)
# Sheet 2-10.
TOLERANCE_PERCENT = Decimal("0.5")


def has_had_free_reread(account: ServiceAccount, today: date) -> bool:
    return account.requests.filter(
        kind=Kind.REREAD, status=Status.DONE, opened_date__gt=add_months(today, -12)
    ).exists()


def what_to_know(account: ServiceAccount, kind: str, today: date) -> str:
    def fee(code: str) -> str:
        return dollars(service_charge(code, today).known_price)

    match kind:
        case Kind.HAZARD:
            return (
                f"Call {settings.UTILITY['outage_phone']} now, or 911 if anyone is in danger. "
                "Stay away from any fallen line."
            )
        case Kind.OUTAGE if (case := open_case(account)) and case.disconnected_date:
            return "Your service was cut off for non-payment. The home page says how to have it back."
        case Kind.METER_TEST:
            return (
                f"We test it within 20 days. If it is right to within {TOLERANCE_PERCENT}%, "
                f"the fee is {fee('meter_test')}, "
                f"or {fee('meter_test_ct')} for a large (CT) meter. If it is not, the test is free."
            )
        case Kind.REREAD if has_had_free_reread(account, today):
            return (
                f"You have had this year's free check. This one is {fee('special_reading')}, "
                "unless our reading was wrong."
            )
        case Kind.REREAD:
            return "The first check in twelve months is free."
        case Kind.SPECIAL_READING:
            return f"It is taken in business hours, and costs {fee('special_reading')}."
        case Kind.LINE_EXTENSION:
            return "Asking is free. We will work out how much of the line we pay for."
    return "There is no charge."


def open_request(
    account: ServiceAccount,
    kind: str,
    text: str,
    by: User,
    now: datetime,
    feet: int | None = None,
    monthly_kwh: int | None = None,
) -> ServiceRequest:
    WRITING.spend(by.pk, now)
    today = timezone.localdate(now)
    with transaction.atomic():
        account = account.lock()
        if kind in METER_KINDS and not (today in account.service and account.premises.meter_on(today)):
            raise Refusal("no_meter", "This account has no meter in service.")
        if kind in METER_KINDS and account.requests.filter(kind=kind, status__in=ServiceRequest.OPEN).exists():
            raise Refusal("already_asked", "We have that request already.")
        if kind == Kind.LINE_EXTENSION and not (feet and monthly_kwh):
            raise Refusal("needs_figures", "A line extension needs its length in feet and the expected kWh a month.")
        request = account.requests.create(kind=kind, opened_date=today, feet=feet, monthly_kwh=monthly_kwh)
        request.messages.create(author=by, is_from_us=False, text=text)
        record(account, by, f"Opened {request}")
        told = allowance_in_words(request, today) if kind == Kind.LINE_EXTENSION else what_to_know(account, kind, today)
        _tell(request, None, f"We have your request. {told}", today)
    return request


def _tell(request: ServiceRequest, by: User | None, text: str, today: date) -> None:
    request.messages.create(author=by, is_from_us=True, text=text)
    subject = f"{request}: {request.get_status_display().lower()}"
    notify(request.account, Message("request", subject, [text], request.get_absolute_url()), today)


def _set_status(request: ServiceRequest, status: str) -> None:
    if not request.account.lock().requests.filter(pk=request.pk, status__in=ServiceRequest.OPEN).update(status=status):
        raise Refusal("request_closed", "This request is closed. If something is still wrong, open another.")
    request.status = status


def write(request: ServiceRequest, text: str, by: User, now: datetime) -> RequestMessage:
    WRITING.spend(by.pk, now)
    if not request.is_open:
        raise Refusal("request_closed", "This request is closed. If something is still wrong, open another.")
    return request.messages.create(author=by, is_from_us=False, text=text)


@transaction.atomic
def cancel(request: ServiceRequest, by: User) -> None:
    _set_status(request, Status.CANCELLED)
    record(request.account, by, f"Cancelled {request}")


@transaction.atomic
def reply(request: ServiceRequest, text: str, by: User, today: date) -> None:
    _set_status(request, Status.IN_PROGRESS)
    _tell(request, by, text, today)


def _fee_code(request: ServiceRequest, error_percent: Decimal | None, is_ct: bool, is_waived: bool) -> str | None:
    if request.kind == Kind.METER_TEST:
        if error_percent is None:
            raise Refusal("needs_result", "Enter how far off the meter was.")
        return None if is_waived or abs(error_percent) > TOLERANCE_PERCENT else f"meter_test{'_ct' * is_ct}"
    is_again = request.kind == Kind.REREAD and has_had_free_reread(request.account, request.opened_date)
    return "special_reading" if request.kind == Kind.SPECIAL_READING or (is_again and not is_waived) else None


@transaction.atomic
def close(
    request: ServiceRequest,
    text: str,
    by: User,
    today: date,
    error_percent: Decimal | None = None,
    is_ct: bool = False,
    is_waived: bool = False,
) -> None:
    """`is_waived` says that a test was due anyway, or that the reading we checked was wrong."""
    code = _fee_code(request, error_percent, is_ct, is_waived)
    _set_status(request, Status.DONE)
    told = [text, *[f"The meter was off by {error_percent}%."] * (error_percent is not None)]
    if code:
        fee = charge_fee(request.account, code, by, today, source=f"request:{request.pk}", reason=str(request))
        when = f"is due by {spell(fee.due_date)}" if fee.due_date else "goes on your next bill"
        told.append(f"A fee of {dollars(fee.amount)} {when}.")
    record(request.account, by, f"Closed {request}")
    _tell(request, by, " ".join(told) + " There is no fee." * (not code and request.kind in METER_KINDS), today)
