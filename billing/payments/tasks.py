"""Calls to the processor. One that cannot get through is left queued, and the sweep brings it back."""

from contextlib import suppress

from celery import shared_task
from django.utils import timezone

from accounts.work import enqueue
from billing.payments import outcomes
from billing.payments.models import Payment, Refund, SavedMethod
from billing.payments.processor import Declined, ProcessorUnavailable, get_processor
from billing.payments.refunds import refund_failed


@shared_task(name="billing.charge_saved_method")
def charge_saved_method(pk: int) -> None:
    if payment := Payment.objects.filter(pk=pk, status=Payment.Status.QUEUED).first():
        try:
            with suppress(ProcessorUnavailable):
                reference = get_processor(payment.processor).charge(payment)
                outcomes.submitted(payment, timezone.localdate(), reference=reference)
        except Declined as reason:
            outcomes.failed(payment, str(reason), timezone.localdate())


@shared_task(name="billing.send_refund")
def send_refund(pk: int) -> None:
    queued = Refund.objects.filter(pk=pk, status=Refund.Status.QUEUED)
    if (refund := queued.first()) and refund.payment:
        try:
            with suppress(ProcessorUnavailable):
                reference = get_processor(refund.payment.processor).refund(refund)
                queued.update(status=Refund.Status.SENT, reference=reference)
        except Declined as reason:
            refund_failed(refund, str(reason), timezone.localdate())


@shared_task(name="billing.forget_method")
def forget_method(pk: int) -> None:
    removing = SavedMethod.objects.filter(pk=pk, status=SavedMethod.Status.REMOVING)
    if saved := removing.first():
        with suppress(ProcessorUnavailable):
            get_processor(saved.processor).forget(saved)
            removing.update(status=SavedMethod.Status.REMOVED)


def resume() -> None:
    waiting = (
        (charge_saved_method, Payment.objects.filter(status=Payment.Status.QUEUED)),
        (send_refund, Refund.objects.filter(status=Refund.Status.QUEUED)),
        (forget_method, SavedMethod.objects.filter(status=SavedMethod.Status.REMOVING)),
    )
    for task, rows in waiting:
        for pk in rows.order_by("pk").values_list("pk", flat=True):
            enqueue(task, pk)
