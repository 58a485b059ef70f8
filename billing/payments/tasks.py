"""Calls to the processor. One that cannot get through is left queued, and the sweep brings it back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta

from celery import shared_task
from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.silences import Caller, is_silent
from accounts.work import SWEEP_INTERVAL, enqueue
from billing.payments import our_faults, outcomes, saved_methods
from billing.payments.in_flight import has_untried_payment
from billing.payments.models import Payment, Refund, SavedMethod
from billing.payments.processor import (
    Declined,
    MethodIsDead,
    MethodWasRemoved,
    OurFault,
    Processor,
    ProcessorUnavailable,
    get_processor,
)
from billing.payments.reconciliation.models import Reconciliation
from billing.payments.refunds import has_lost_its_credit, refund_failed, void_unsent_refund

SERVICE = "The payment processor"
# One that has not finished after this long is taken to have died.
_RECONCILIATION_TIME = timedelta(minutes=30)


@contextmanager
def _calling(name: str) -> Iterator[Processor]:
    """Raises `ProcessorUnavailable` at once while the processor is being left alone."""
    caller = Caller(SERVICE)
    if not caller.may_call():
        raise ProcessorUnavailable
    try:
        yield get_processor(name)
    except (OurFault, Declined):
        caller.answered()
        raise
    except ProcessorUnavailable:
        caller.got_no_answer()
        raise
    caller.answered()


def _is_due(now: datetime) -> Q:
    return Q(next_attempt_at=None) | Q(next_attempt_at__lte=now)


@shared_task(name="billing.charge_saved_method")
def charge_saved_method(pk: int) -> None:
    now = timezone.now()
    today = timezone.localdate(now)
    payment = Payment.objects.filter(_is_due(now), pk=pk, status=Payment.Status.QUEUED).first()
    if payment is None:
        return
    our_faults.note_if_left_overnight(payment, today)
    try:
        is_delayed_draft = payment.channel == Payment.Channel.AUTOPAY and _was_delayed(payment, now)
        if is_delayed_draft and not _fit_to_what_is_owed(payment, today):
            return
        with _calling(payment.processor) as processor:
            reference = processor.charge(payment)
    except OurFault as fault:
        our_faults.hold_payment(payment, fault, now)
    except ProcessorUnavailable:
        if payment.is_untried:
            outcomes.must_wait(payment, today)
    except Declined as decline:
        _declined(payment, decline, now)
    else:
        outcomes.submitted(payment, today, reference=reference)


def _was_delayed(payment: Payment, now: datetime) -> bool:
    return bool(payment.fault) or now - payment.created_at > SWEEP_INTERVAL


def _fit_to_what_is_owed(draft: Payment, today: date) -> bool:
    """Lower or drop it if need be, and say whether it is to be sent now."""
    if our_faults.still_needed(draft, today) >= draft.amount or _has_made(draft.processor, draft):
        return True
    if has_untried_payment(draft.account, today):
        return False
    our_faults.take_no_more_than_is_owed(draft, today)
    draft.refresh_from_db()
    return draft.status == Payment.Status.QUEUED


def _has_made(processor_name: str, row: Payment | Refund) -> bool:
    """A try whose answer was lost may have moved the money."""
    with _calling(processor_name) as processor:
        return processor.has_made(row)


@transaction.atomic
def _declined(payment: Payment, decline: Declined, now: datetime) -> None:
    today = timezone.localdate(now)
    if isinstance(decline, MethodWasRemoved) and _was_delayed(payment, now):
        # But for our delay, it would have gone while the method was there.
        our_faults.give_up(payment, None, today)
        return
    our_faults.fail_for_the_customers_reason(payment, str(decline), today, tried_date=today)
    if isinstance(decline, MethodIsDead) and payment.saved_method:
        saved_methods.method_died(payment.saved_method, str(decline), today)


@shared_task(name="billing.send_refund")
def send_refund(pk: int) -> None:
    now = timezone.now()
    queued = Refund.objects.filter(_is_due(now), pk=pk, status=Refund.Status.QUEUED)
    refund = queued.first()
    if refund is None or refund.payment is None:
        return
    try:
        if has_lost_its_credit(refund) and not _has_made(refund.payment.processor, refund):
            void_unsent_refund(refund, timezone.localdate(now))
            return
        with _calling(refund.payment.processor) as processor:
            reference = processor.refund(refund)
    except OurFault as fault:
        our_faults.hold_refund(refund, fault, now)
    except ProcessorUnavailable:
        return
    except Declined as reason:
        refund_failed(refund, str(reason), timezone.localdate(now))
    else:
        still_queued = Refund.objects.filter(pk=pk, status=Refund.Status.QUEUED)
        still_queued.update(status=Refund.Status.SENT, reference=reference)


@shared_task(name="billing.forget_method")
def forget_method(pk: int) -> None:
    removing = SavedMethod.objects.filter(pk=pk, status=SavedMethod.Status.REMOVING)
    if saved := removing.first():
        with suppress(ProcessorUnavailable), _calling(saved.processor) as processor:
            processor.forget(saved)
            removing.update(status=SavedMethod.Status.REMOVED)


def resume() -> None:
    is_due = _is_due(timezone.now())
    waiting = (
        (charge_saved_method, Payment.objects.filter(is_due, status=Payment.Status.QUEUED)),
        (send_refund, Refund.objects.filter(is_due, status=Refund.Status.QUEUED)),
        (forget_method, SavedMethod.objects.filter(status=SavedMethod.Status.REMOVING)),
    )
    # One call is enough to find out whether a silent processor is back. Any one will do, so none can block the rest.
    is_probing = is_silent(SERVICE)
    for task, rows in waiting:
        chosen = rows.order_by("?")[:1] if is_probing else rows.order_by("pk")
        for pk in chosen.values_list("pk", flat=True):
            enqueue(task, pk)


def try_held_ones_now() -> int:
    """For when the fault has been mended. Gives how many payments and refunds were waiting."""
    held = Payment.objects.filter(status=Payment.Status.QUEUED).exclude(fault="").update(next_attempt_at=None)
    held += Refund.objects.filter(status=Refund.Status.QUEUED).exclude(fault="").update(next_attempt_at=None)
    resume()
    return held


@shared_task(name="billing.reconcile_payments")
def reconcile_payments(pk: int) -> None:
    from billing.payments.stripe.reconciling import reconcile  # Stripe's SDK is slow to load.

    if run := Reconciliation.objects.filter(pk=pk, finished_at=None).first():
        reconcile(run)


def reconcile_if_due(now: datetime) -> None:
    """Once a day, and again each half hour until one has finished."""
    day_began_at = timezone.localtime(now).replace(hour=settings.RECONCILIATION_HOUR, minute=0, second=0)
    if settings.PAYMENT_PROCESSOR != "stripe" or now < day_began_at:
        return
    is_done = Q(finished_at__isnull=False, started_at__gte=day_began_at)
    may_be_running = Q(finished_at=None, started_at__gt=now - _RECONCILIATION_TIME)
    if not Reconciliation.objects.filter(is_done | may_be_running).exists():
        enqueue(reconcile_payments, Reconciliation.plan(now).pk)
