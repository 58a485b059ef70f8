from datetime import date

from django.db import transaction
from django.dispatch import Signal

from accounts.work import enqueue
from billing.payments.models import SavedMethod
from billing.payments.tasks import forget_method

Status = SavedMethod.Status
# Sent with `saved` and `today`, in the transaction that made it ready.
method_ready = Signal()


@transaction.atomic
def method_saved(saved: SavedMethod, today: date, *, reference: str, customer_reference: str, label: str) -> None:
    """The processor now holds it. It takes the place of any other on the account."""
    account = saved.account.lock()
    saved.refresh_from_db()
    if saved.reference:
        return
    saved.reference, saved.customer_reference, saved.label = reference, customer_reference, label[:100]
    if saved.status != Status.PENDING:
        remove_method(saved)  # The customer changed their mind while it was being set up.
        return
    for old in account.saved_methods.filter(status=Status.READY):
        remove_method(old)
    saved.status = Status.READY
    saved.save()
    method_ready.send(SavedMethod, saved=saved, today=today)


def remove_method(saved: SavedMethod) -> None:
    saved.status = Status.REMOVING if saved.reference else Status.REMOVED
    saved.save()
    if saved.reference:
        enqueue(forget_method, saved.pk)
