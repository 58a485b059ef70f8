from celery import shared_task
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.work import enqueue
from billing.repricing.batches import is_kept_waiting, plan_batches, work_batch
from billing.repricing.models import Repricing, RepricingBatch
from billing.repricing.reports import rows_of

Stage = Repricing.Stage


def dispatch(repricing: Repricing) -> None:
    if is_kept_waiting(repricing):
        return
    unfinished = repricing.batches.filter(stage=repricing.stage, finished_at=None)
    ids = list(unfinished.order_by("pk").values_list("pk", flat=True))
    for pk in ids:
        enqueue(reprice_batch, pk)
    if not ids:
        _advance(repricing.pk)


def resume() -> None:
    for repricing in Repricing.objects.filter(stage__in=Repricing.WORKING).order_by("pk"):
        dispatch(repricing)


@shared_task(name="billing.reprice_batch")
def reprice_batch(pk: int) -> None:
    batch = RepricingBatch.objects.select_related("repricing").get(pk=pk)
    work_batch(batch, timezone.now())
    _advance(batch.repricing_id)


@transaction.atomic
def _advance(pk: int) -> None:
    """Move on to the next stage, if every batch of this one is finished."""
    repricing = Repricing.objects.select_for_update(no_key=True).get(pk=pk)
    unfinished = repricing.batches.filter(stage=repricing.stage, finished_at=None)
    if repricing.stage not in Repricing.WORKING or unfinished.exists():
        return
    if repricing.stage == Stage.SETTLING:
        repricing.stage = Stage.DONE
        repricing.save(update_fields=["stage"])
        record(None, None, f"Finished {repricing}")
        resume()
    elif rows_of(repricing).exists():
        repricing.stage = Stage.UNDECIDED
        repricing.save(update_fields=["stage"])
    else:
        # It touches nobody, so there is nothing to decide. The accounts must still be noted as up to date.
        start_settling(repricing, Repricing.Remedy.NEXT_BILL)


def start_settling(repricing: Repricing, remedy: str) -> None:
    """The caller holds the repricing's lock."""
    repricing.stage = Stage.SETTLING
    repricing.remedy = remedy
    repricing.save()
    plan_batches(repricing)
    dispatch(repricing)
