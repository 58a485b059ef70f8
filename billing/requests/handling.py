"""Opening a request, writing on it, and closing it with any fee."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.api.figures import figures_as_json
from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say, together
from billing.fees.charging import charge_fee
from billing.ledger.models import LedgerEntry
from billing.requests import extensions
from billing.requests.models import RequestMessage, ServiceRequest
from billing.requests.terms import METER_KINDS, TOLERANCE_PERCENT, barrier_to, has_had_free_reread, terms_of

Kind = ServiceRequest.Kind
Status = ServiceRequest.Status
WRITING = Limit("requests", 30, timedelta(hours=1))
LONGEST_MESSAGE = 2000
MOST_FEET = 100_000
MOST_MONTHLY_KWH = 1_000_000


def what_to_know(account: ServiceAccount, kind: str, today: date) -> str:
    return terms_of(account, kind, today).text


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
        if barrier := barrier_to(account, kind, today):
            raise barrier
        terms = terms_of(account, kind, today)
        told = terms.text
        request = ServiceRequest(
            account=account, kind=kind, opened_date=today, feet=feet, monthly_kwh=monthly_kwh, quoted_fee=terms.fee
        )
        if kind == Kind.LINE_EXTENSION:
            if not (feet and monthly_kwh):
                needed = _("A line extension needs its length in feet and the expected kWh a month.")
                raise Refusal("needs_figures", needed)
            request.allowance = extensions.allowance(request, today)
            told = extensions.allowance_in_words(request, today)
        request.save()
        request.messages.create(author=by, is_from_us=False, text=text)
        record(account, by, f"Opened {request}")
        _tell(request, None, together([_("We have your request."), told]), today)
    return request


def _tell(request: ServiceRequest, by: User | None, text: str, today: date) -> None:
    request.messages.create(author=by, is_from_us=True, text=text, figures=figures_as_json(text))
    subject = f"{request}: {request.get_status_display().lower()}"
    notify(request.account, Message("request", subject, [text], request.get_absolute_url()), today)


def _closed() -> Refusal:
    return Refusal("request_closed", _("This request is closed. If something is still wrong, open another."))


def _set_status(request: ServiceRequest, status: str) -> None:
    if not request.account.lock().requests.filter(pk=request.pk, status__in=ServiceRequest.OPEN).update(status=status):
        raise _closed()
    request.status = status


def write(request: ServiceRequest, text: str, by: User, now: datetime) -> RequestMessage:
    WRITING.spend(by.pk, now)
    if not request.is_open:
        raise _closed()
    return request.messages.create(author=by, is_from_us=False, text=text)


@transaction.atomic
def cancel(request: ServiceRequest, by: User | None) -> None:
    _set_status(request, Status.CANCELLED)
    record(request.account, by, f"Cancelled {request}")


@transaction.atomic
def reply(request: ServiceRequest, text: str, by: User, today: date) -> None:
    _set_status(request, Status.IN_PROGRESS)
    _tell(request, by, text, today)


@transaction.atomic
def price_line(
    request: ServiceRequest, cost: Decimal, cost_of_free_feet: Decimal, text: str, by: User, today: date
) -> str:
    """Tell the customer what the line costs and who pays for it, and give those words."""
    quote = extensions.quote_in_words(request, cost, cost_of_free_feet, today)
    reply(request, together([quote, text]), by, today)
    request.allowance = extensions.allowance(request, today)
    request.line_cost = cost
    request.customer_share = extensions.customer_share(request, cost, cost_of_free_feet, today)
    request.save(update_fields=["allowance", "line_cost", "customer_share"])
    return quote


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
    told = [text]
    if error_percent is not None:
        meter_error = Quantity(error_percent, Unit.PERCENT, f"{error_percent}%")
        told.append(say(_("The meter was off by %(meter_error)s."), meter_error=meter_error))
    if code:
        fee = charge_fee(request.account, code, by, today, source=f"request:{request.pk}", reason=str(request))
        request.fee = fee
        request.save(update_fields=["fee"])
        told.append(_fee_in_words(fee))
    elif request.kind in METER_KINDS:
        told.append(_("There is no fee."))
    record(request.account, by, f"Closed {request}")
    _tell(request, by, together(told), today)


def _fee_in_words(fee: LedgerEntry) -> str:
    if fee.due_date:
        return say(_("A fee of %(fee)s is due by %(due_date)s."), fee=fee.amount, due_date=fee.due_date)
    return say(_("A fee of %(fee)s goes on your next bill."), fee=fee.amount)
