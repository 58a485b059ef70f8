"""Recording a meter test, and putting right one that was entered wrongly. The bills follow by themselves."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Meter
from accounts.logins.models import User
from accounts.periods import DAY, Period, spell
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.usage.accuracy import MeterTest
from accounts.usage.storing import readings_changed
from billing.bills.back_billing import earliest_billable_date, has_back_billing_rights
from billing.bills.models import Bill
from billing.ledger.adjustments import can_cancel, cancel_entry
from billing.requests.conversation import tell
from billing.requests.meter_tests.wording import result_in_words
from billing.requests.models import ServiceRequest

_NOTHING_REGISTERED = -100


@transaction.atomic
def record_test(
    meter: Meter,
    error_percent: Decimal,
    by: User,
    today: date,
    *,
    tested_date: date | None = None,
    since_date: date | None = None,
) -> MeterTest:
    """The error is above zero for a fast meter. `since_date` is the day that it began, where that is known."""
    test = MeterTest(
        meter=_locked(meter),
        tested_date=tested_date or today,
        error_percent=error_percent,
        recorded_date=today,
        recorded_by=by,
    )
    _store(test, since_date, today)
    return test


def record_unrequested_test(
    meter: Meter,
    error_percent: Decimal,
    by: User,
    today: date,
    *,
    tested_date: date | None = None,
    since_date: date | None = None,
) -> MeterTest:
    """A result that answers a request goes on that request, or it would be entered twice and the customer not told."""
    asked = ServiceRequest.objects.filter(meter=meter, status__in=ServiceRequest.OPEN)
    request = asked.filter(opened_date__lte=tested_date or today).first()
    if request:
        raise Refusal("was_asked_for", f"The customer asked for this test. Close request {request.pk} with the result.")
    return record_test(meter, error_percent, by, today, tested_date=tested_date, since_date=since_date)


@transaction.atomic
def withdraw_test(test: MeterTest, by: User, reason: str, today: date) -> None:
    """For a result that was entered for the wrong meter, or for a test that never took place."""
    request = ServiceRequest.objects.filter(meter_test=test).first()
    _withdraw(test, by, reason, today)
    if request is None:
        return
    # The customer has still to be given the test that they asked for.
    request.meter_test = None
    request.status = ServiceRequest.Status.IN_PROGRESS
    told = [_("The result that we gave you was not for your meter. We are sorry, and your request is open again.")]
    if test.corrects_readings:
        told.append(_("Any bill that we corrected because of it will be corrected again."))
    told.append(_refund_fee(request, by, today))
    request.save(update_fields=["meter_test", "status", "fee"])
    tell(request, by, together(told), today)


@transaction.atomic
def correct_result(
    wrong: MeterTest, error_percent: Decimal, by: User, reason: str, today: date, *, since_date: date | None = None
) -> MeterTest:
    """Each bill is corrected once, straight to the right result. Our slip never brings a fee that was not charged."""
    request = ServiceRequest.objects.filter(meter_test=wrong).first()
    _withdraw(wrong, by, reason, today)
    test = MeterTest(
        meter=wrong.meter,
        tested_date=wrong.tested_date,
        error_percent=error_percent,
        recorded_date=wrong.recorded_date,
        recorded_by=by,
    )
    _store(test, since_date, today)
    if request is None:
        return test

    request.meter_test = test
    told = [_("We entered your meter's test result wrongly, and we are sorry."), result_in_words(test, request.account)]
    if test.has_failed:
        told.append(_refund_fee(request, by, today))
    elif wrong.corrects_readings:
        told.append(_("Any bill that we corrected because of it will be corrected again."))
    request.save(update_fields=["meter_test", "fee"])
    tell(request, by, together(told), today)
    return test


def latest_test(meter: Meter) -> MeterTest | None:
    return meter.tests.filter(withdrawn_date=None).order_by("tested_date", "pk").last()


def known_start(test: MeterTest) -> date | None:
    """Give the day on which staff said that the error began, unless it is the day that would be taken anyway."""
    previous = test.meter.tests.filter(withdrawn_date=None, pk__lt=test.pk).order_by("tested_date", "pk").last()
    usual = _start_date(test, _earliest_start(test.meter, previous), since_date=None)
    return None if test.start_date == usual else test.start_date


def _earliest_start(meter: Meter, previous: MeterTest | None) -> date:
    """A result says nothing of the time before the meter was fitted, or before its last test."""
    return max(meter.in_place.start, previous.tested_date if previous else date.min)


def _locked(meter: Meter) -> Meter:
    return Meter.objects.select_for_update(no_key=True).get(pk=meter.pk)


def _store(test: MeterTest, since_date: date | None, today: date) -> None:
    meter = test.meter
    earliest = _earliest_start(meter, previous=latest_test(meter))
    if test.error_percent < _NOTHING_REGISTERED:
        raise Refusal("bad_result", "A meter cannot be more than 100% slow.")
    if test.tested_date > today:
        raise Refusal("bad_date", "The day of the test cannot be in the future.")
    if min(test.tested_date, since_date or date.max) < earliest:
        raise Refusal("bad_date", f"The meter was fitted or last tested on {spell(earliest)}. Give no earlier day.")
    if since_date and since_date > test.tested_date:
        raise Refusal("bad_date", "The error cannot have begun after the test that found it.")

    test.start_date = _start_date(test, earliest, since_date)
    test.save()
    if test.has_failed:
        Meter.objects.filter(pk=meter.pk).update(has_failed_a_test=True)
        meter.has_failed_a_test = True
    record(None, test.recorded_by, f"Recorded {str(test).lower()}: meter {meter} was off by {test.error_percent}%")
    _recheck_bills(test, today)


def _start_date(test: MeterTest, earliest: date, since_date: date | None) -> date:
    """An overcharge is refunded in full. Unless we know when it began, an undercharge goes back only to the limit."""
    if not test.has_failed:
        return test.tested_date
    if since_date:
        return since_date
    if test.error_percent > 0:
        return earliest

    limit = earliest_billable_date(test.recorded_date)
    bills = Bill.objects.standing().filter(account__premises=test.meter.premises_id)
    bill = bills.filter(start_date__lte=limit, end_date__gt=limit).first()
    if bill and has_back_billing_rights(bill.account):
        # A home's corrected bill forgives the older days by itself. To leave them out here would forgive them twice.
        limit = bill.start_date
    return max(earliest, min(limit, test.tested_date))


def _withdraw(test: MeterTest, by: User, reason: str, today: date) -> None:
    test.meter = _locked(test.meter)
    if latest_test(test.meter) != test:
        raise Refusal("not_latest", "Only a meter's latest result can be changed. Withdraw any later one first.")
    test.withdrawn_date = today
    test.save(update_fields=["withdrawn_date"])
    record(None, by, f"Withdrew {str(test).lower()}, of meter {test.meter}", reason)
    _recheck_bills(test, today)


def _recheck_bills(test: MeterTest, today: date) -> None:
    """It reaches every account that the meter has served. A pass matters only if it ends an earlier failure."""
    days = test.meter.in_place.overlap(Period(test.start_date, today + DAY))
    if days and test.meter.has_failed_a_test:
        readings_changed.send(Meter, changes={test.meter.premises_id: days})


def _refund_fee(request: ServiceRequest, by: User, today: date) -> str:
    fee = request.fee
    request.fee = None
    if fee is None or not can_cancel(fee):
        return ""
    cancel_entry(fee, by, "The meter test's result was entered wrongly", today)
    return say(_("We have canceled the fee of %(fee)s."), fee=fee.amount)
