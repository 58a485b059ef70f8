from datetime import date
from typing import Any

from django.conf import settings
from django.db import transaction
from django.dispatch import receiver
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing import hooks
from billing.autopay.models import Autopay
from billing.payments.models import SavedMethod
from billing.payments.processor import processor_name
from billing.payments.saved_methods import method_ready, remove_method

Status = Autopay.Status


def authorization() -> str:
    return (
        f"I authorize {settings.UTILITY['name']} to take the amount due on each future bill from this card or bank "
        "account, on the due date shown on that bill. I can cancel at any time, online or by phone."
    )


def active_autopay(account: ServiceAccount) -> Autopay | None:
    return account.autopays.filter(status=Status.ACTIVE).select_related("saved_method").first()


@transaction.atomic
def start_autopay(account: ServiceAccount, method: str, by: User, today: date) -> Autopay:
    """Record the authorization. Autopay begins, or changes over, once the processor has saved the method."""
    account = account.lock()
    hooks.require_no_objection(account, "autopay", today)
    for unfinished in account.autopays.filter(status=Status.PENDING):
        _cancel(unfinished, today)
    saved = SavedMethod.objects.create(account=account, method=method, processor=processor_name())
    record(account, by, f"Authorized autopay by {saved.get_method_display().lower()}")
    return Autopay.objects.create(account=account, saved_method=saved, authorization=authorization(), authorized_by=by)


@receiver(method_ready)
def _begin(saved: SavedMethod, today: date, **signal: Any) -> None:
    account = saved.account
    account.autopays.filter(status=Status.ACTIVE).update(status=Status.CANCELLED, cancelled_date=today)
    account.autopays.filter(saved_method=saved).update(status=Status.ACTIVE)
    # A bill from before autopay was last turned off still shows its draft date.
    account.autopay_drafts.filter(draft_date__gte=today, payment=None).update(is_done=False)
    paragraphs = [
        _("We will use your %(method)s.") % {"method": saved},
        _("Any bill that you already have is yours to pay, unless it shows a draft date that is still to come."),
        f"You agreed to this: {saved.autopay.authorization}",
    ]
    notify(account, Message("autopay", "Autopay is on", paragraphs, account.url("autopay")), today)


@transaction.atomic
def cancel_autopay(account: ServiceAccount, by: User, today: date, reason: str = "") -> None:
    account = account.lock()
    if not (running := list(account.autopays.exclude(status=Status.CANCELLED))):
        raise Refusal("no_autopay", "Autopay is not on for this account.")
    for autopay in running:
        _cancel(autopay, today)
    account.autopay_drafts.update(is_done=True)
    record(account, by, "Cancelled autopay", reason)
    told = ["We will make no more drafts, even where a bill shows a draft date. Please pay those bills yourself."]
    notify(account, Message("autopay", "Autopay is off", told, account.url("payments")), today)


def _cancel(autopay: Autopay, today: date) -> None:
    autopay.status, autopay.cancelled_date = Autopay.Status.CANCELLED, today
    autopay.save()
    remove_method(autopay.saved_method)
