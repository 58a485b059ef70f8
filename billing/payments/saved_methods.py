"""A saved card or bank account, from its set-up until it is removed."""

from datetime import date

from django.db import transaction
from django.dispatch import Signal
from django.utils.translation import gettext as _

from accounts.notices.compose import Message, notify
from accounts.sentences import together
from accounts.work import enqueue
from billing.payments.models import SavedMethod
from billing.payments.payers import is_holders_method, tell_payer
from billing.payments.verifying import small_deposit_in_words

Status = SavedMethod.Status
# Sent with `saved` and `today`, in the transaction that made it ready.
method_ready = Signal()
# Sent with those and `reason`, when it could not be set up or has stopped working.
method_lost = Signal()


def _lock(saved: SavedMethod) -> None:
    account = saved.account.lock()
    saved.refresh_from_db()
    saved.account = account


@transaction.atomic
def method_saved(saved: SavedMethod, today: date, *, reference: str, customer_reference: str, label: str) -> None:
    """The processor now holds it. It takes the place of any other on the account."""
    _lock(saved)
    if saved.reference:
        return
    saved.reference = reference
    saved.customer_reference = customer_reference
    saved.label = label[:100]
    # After a failure, the processor's page stays open for another try.
    if saved.status not in (Status.PENDING, Status.FAILED):
        remove_method(saved)  # The customer changed their mind while it was being set up.
        return
    for old in saved.account.saved_methods.filter(status=Status.READY):
        remove_method(old)
    saved.status = Status.READY
    saved.save()
    method_ready.send(SavedMethod, saved=saved, today=today)


@transaction.atomic
def awaits_verification(saved: SavedMethod, url: str, today: date) -> None:
    _lock(saved)
    if saved.status not in (Status.PENDING, Status.FAILED) or saved.verification_url:
        return
    saved.status = Status.PENDING
    saved.verification_url = url
    saved.save()
    subject = _("Verify your bank account to turn on autopay")
    message = Message("autopay", subject, [how_to_verify()], saved.account.url("autopay"))
    if is_holders_method(saved, saved.account, today):
        notify(saved.account, message, today)
    else:
        tell_payer(saved.account, saved.saved_by_id, message, today)


def how_to_verify() -> str:
    return together([small_deposit_in_words(), _("Until you do, we cannot draw from that account.")])


@transaction.atomic
def setup_failed(saved: SavedMethod, reason: str, today: date) -> None:
    _lock(saved)
    if saved.status == Status.PENDING:
        saved.status = Status.FAILED
        saved.save()
        method_lost.send(SavedMethod, saved=saved, reason=reason, today=today)


@transaction.atomic
def method_died(saved: SavedMethod, reason: str, today: date) -> None:
    """The bank or the processor will take no more charges to it."""
    _lock(saved)
    if saved.status == Status.READY:
        remove_method(saved)
        method_lost.send(SavedMethod, saved=saved, reason=reason, today=today)


def remove_method(saved: SavedMethod) -> None:
    from billing.payments.tasks import forget_method  # It reports dead methods back to this module.

    saved.status = Status.REMOVING if saved.reference else Status.REMOVED
    saved.save()
    if saved.reference:
        enqueue(forget_method, saved.pk)
