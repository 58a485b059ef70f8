"""The payments that a person has begun, which stop when their access ends."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces
from accounts.work import enqueue
from billing.payments import outcomes
from billing.payments.models import Payment, SavedMethod
from billing.payments.saved_methods import remove_method
from billing.payments.tasks import charge_saved_method


@finds_traces
def _payments_begun_by(account: ServiceAccount, person: User) -> Iterator[Trace]:
    for saved in account.saved_methods.filter(saved_by=person, status=SavedMethod.Status.READY):
        text = say(_("Their saved %(method)s comes off the account."), method=saved.unlabeled)
        yield Trace(TraceKind.SAVED_METHOD, text, partial(_remove, saved))
    theirs = account.payments.filter(payer=person).order_by("pk")
    for payment in theirs.filter(status=Payment.Status.STARTED):
        text = say(_("Their unfinished payment of %(amount)s is closed."), amount=payment.amount)
        yield Trace(TraceKind.PAYMENT, text, partial(_close, payment))
    for payment in theirs.filter(status=Payment.Status.QUEUED):
        stops = _("Their payment of %(amount)s stops, unless it has already reached our payment service.")
        yield Trace(TraceKind.PAYMENT, say(stops, amount=payment.amount), partial(_stop, payment))


def _remove(saved: SavedMethod, by: User | None, today: date) -> None:
    saved.refresh_from_db()
    # Ending its autopay may have removed it already.
    if saved.status == SavedMethod.Status.READY:
        remove_method(saved)
        record(saved.account, by, f"Removed the saved {saved.unlabeled} of {saved.saved_by}", "Their access ended")


def _close(payment: Payment, by: User | None, today: date) -> None:
    record(payment.account, by, f"Closed the unfinished {payment}", "Its payer's access ended")
    outcomes.abandoned(payment, today)


def _stop(payment: Payment, by: User | None, today: date) -> None:
    """Only the processor knows whether an earlier try got through. The task asks, and fails it for want of a method."""
    Payment.objects.filter(pk=payment.pk).update(next_attempt_at=None)
    enqueue(charge_saved_method, payment.pk)
