"""Opening a request, writing on it, and closing it with any fee."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Meter, ServiceAccount
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.usage.accuracy import TOLERANCE_PERCENT
from billing.fees.charging import charge_fee
from billing.ledger.models import LedgerEntry
from billing.rating.lines import ZERO
from billing.requests import extensions
from billing.requests.advances import steps as advances
from billing.requests.conversation import already_closed, set_status, tell
from billing.requests.meter_tests.recording import record_test
from billing.requests.meter_tests.wording import result_in_words
from billing.requests.models import RequestMessage, ServiceRequest
from billing.requests.terms import METER_KINDS, barrier_to, has_had_free_reread, terms_of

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
        elif kind == Kind.METER_TEST:
            request.meter = account.premises.meter_on(today)
            told = together([told, say(_("The test is due by %(test_by_date)s."), test_by_date=request.due_date)])
        request.save()
        request.messages.create(author=by, is_from_us=False, text=text)
        record(account, by, f"Opened {request}")
        tell(request, None, together([_("We have your request."), told]), today)
    return request


def write(request: ServiceRequest, text: str, by: User, now: datetime) -> RequestMessage:
    WRITING.spend(by.pk, now)
    if not request.is_open:
        raise already_closed()
    return request.messages.create(author=by, is_from_us=False, text=text)


@transaction.atomic
def cancel(request: ServiceRequest, by: User | None, text: str = "") -> None:
    """Staff who call a request off say why in `text`."""
    set_status(request, Status.CANCELLED)
    record(request.account, by, f"Cancelled {request}")
    today = timezone.localdate()
    told = together([text, advances.withdraw(request, by, today)])
    if told:
        tell(request, by if text else None, told, today)


@transaction.atomic
def reply(request: ServiceRequest, text: str, by: User, today: date) -> None:
    set_status(request, Status.IN_PROGRESS)
    tell(request, by, text, today)


@transaction.atomic
def price_line(
    request: ServiceRequest,
    cost: Decimal,
    cost_of_free_feet: Decimal,
    text: str,
    by: User,
    today: date,
    business_advance: Decimal | None = None,
) -> str:
    """Tell the customer what the line costs and who pays for it, and give those words.

    A home's advance is its share. A business's turns on the allowed return and on taxes, so our engineers give it.
    """
    set_status(request, Status.IN_PROGRESS)
    request.allowance = extensions.allowance(request, today)
    request.line_cost = cost
    request.customer_share = extensions.customer_share(request, cost, cost_of_free_feet, today)
    request.save(update_fields=["allowance", "line_cost", "customer_share"])
    advance = business_advance if request.customer_share is None else request.customer_share
    told = [extensions.quote_in_words(request, cost, cost_of_free_feet, today)]
    told.append(
        advances.withdraw(request, by, today) if advance is None else advances.quote(request, advance, by, today)
    )
    quote = together(told)
    tell(request, by, together([quote, text]), today)
    return quote


@transaction.atomic
def price_temporary_service(
    request: ServiceRequest, installation_cost: Decimal, removal_cost: Decimal, text: str, by: User, today: date
) -> str:
    """Sheet 2-5: the advance covers putting the equipment in and taking it out. Give the words of the quote."""
    set_status(request, Status.IN_PROGRESS)
    costs = say(
        _("Installing it costs %(installation_cost)s, and removing it costs %(removal_cost)s."),
        installation_cost=installation_cost,
        removal_cost=removal_cost,
    )
    quote = together([costs, advances.quote(request, installation_cost + removal_cost, by, today)])
    tell(request, by, together([quote, text]), today)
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
    tested_date: date | None = None,
    since_date: date | None = None,
    unspent: Decimal | None = None,
) -> None:
    """`is_waived` says that a test was due anyway, or that the reading we checked was wrong.

    A meter's error is above zero if it is fast. `since_date` is the day that it began, where that is known.
    `unspent` is the part of an advance that the work did not need.
    """
    code = _fee_code(request, error_percent, is_ct, is_waived)
    told = [text]
    if request.kind == Kind.METER_TEST and error_percent is not None:
        # This locks the meter, which comes before the account.
        request.meter_test = record_test(
            _meter_tested(request), error_percent, by, today, tested_date=tested_date, since_date=since_date
        )
        request.save(update_fields=["meter_test"])
        told.append(result_in_words(request.meter_test, request.account))
    set_status(request, Status.DONE)
    told.append(advances.settle(request, unspent or ZERO, by, today))
    if code:
        fee = charge_fee(request.account, code, by, today, source=_fee_source(request), reason=str(request))
        request.fee = fee
        request.save(update_fields=["fee"])
        told.append(_fee_in_words(fee))
    elif request.kind in METER_KINDS:
        told.append(_("There is no fee."))
    record(request.account, by, f"Closed {request}")
    tell(request, by, together(told), today)


def _fee_source(request: ServiceRequest) -> str:
    """A request whose result is withdrawn is closed a second time."""
    return f"request:{request.pk}/{request.meter_test_id}" if request.meter_test_id else f"request:{request.pk}"


def _meter_tested(request: ServiceRequest) -> Meter:
    meter = request.meter or request.account.premises.meter_on(request.opened_date)
    if meter is None:
        raise Refusal("no_meter", "These premises had no meter when the test was asked for.")
    return meter


def _fee_in_words(fee: LedgerEntry) -> str:
    if fee.due_date:
        return say(_("A fee of %(fee)s is due by %(due_date)s."), fee=fee.amount, due_date=fee.due_date)
    return say(_("A fee of %(fee)s goes on your next bill."), fee=fee.amount)
