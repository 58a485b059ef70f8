from datetime import date, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.dispatch import receiver
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing import hooks
from billing.autopay.models import Autopay
from billing.ledger.demands import send_with_statement
from billing.payments.models import SavedMethod
from billing.payments.processor import processor_name
from billing.payments.saved_methods import how_to_verify, method_lost, method_ready, remove_method

Status = Autopay.Status
# After a failed set-up, the customer may try again on the processor's page.
_COULD_YET_BEGIN = Q(saved_method__status__in=(SavedMethod.Status.PENDING, SavedMethod.Status.FAILED))
_FAILURE_IS_NEWS = timedelta(days=60)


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
    for unfinished in account.autopays.filter(_COULD_YET_BEGIN):
        _cancel(unfinished, today)
    saved = SavedMethod.objects.create(account=account, method=method, processor=processor_name())
    record(account, by, f"Authorized autopay by {saved.get_method_display().lower()}")
    return Autopay.objects.create(account=account, saved_method=saved, authorization=authorization(), authorized_by=by)


@receiver(method_ready)
def _begin(saved: SavedMethod, today: date, **signal: Any) -> None:
    account = saved.account
    account.autopays.filter(status=Status.ACTIVE).update(status=Status.CANCELLED, cancelled_date=today)
    account.autopays.filter(saved_method=saved).update(status=Status.ACTIVE, cancelled_date=None, problem="")
    # A bill from before autopay was last turned off still shows its draft date.
    account.autopay_drafts.filter(draft_date__gte=today, payment=None).update(is_done=False)
    paragraphs = [
        _("We will use your %(method)s.") % {"method": saved},
        _("Any bill that you already have is yours to pay, unless it shows a draft date that is still to come."),
        f"You agreed to this: {saved.autopay.authorization}",
    ]
    notify(account, Message("autopay", "Autopay is on", paragraphs, account.url("autopay")), today)


@receiver(method_lost)
def _end(saved: SavedMethod, reason: str, today: date, **signal: Any) -> None:
    account = saved.account
    autopay = account.autopays.filter(saved_method=saved).first()
    if autopay is None:
        return
    was_on = autopay.status == Status.ACTIVE
    autopay.status = Status.CANCELLED
    autopay.cancelled_date = today
    autopay.problem = reason[:500]
    autopay.save()
    record(account, None, f"Ended {autopay}", reason)
    if was_on:
        account.autopay_drafts.update(is_done=True)
    is_still_on = active_autopay(account) is not None
    subject = (
        _("We could not change your autopay") if is_still_on else _("Autopay is off: please pay your bills yourself")
    )
    message = Message(
        "autopay_off", subject, _what_went_wrong(autopay, is_still_on=is_still_on), account.url("autopay")
    )
    send_with_statement(account, message, today)


def _what_went_wrong(autopay: Autopay, *, is_still_on: bool) -> list[str]:
    method = autopay.saved_method
    if method.reference:
        what = _("We can no longer use your %(method)s for autopay.") % {"method": method}
    else:
        what = _("We could not set up autopay with that card or bank account.")
    if is_still_on:
        advice = _("Autopay goes on as it was. To change it, set it up again.")
    else:
        advice = _(
            "Autopay is off, even where a bill shows a draft date, so please pay your bills yourself. "
            "To turn it back on, set it up again with a card or bank account that works."
        )
    return [f"{what} {autopay.problem}", advice]


class Trouble(NamedTuple):
    """Why the latest autopay is not on. With `verification_url`, it is waiting for the customer."""

    text: str
    verification_url: str | None


def trouble_with_autopay(account: ServiceAccount, today: date) -> Trouble | None:
    latest = account.autopays.select_related("saved_method").order_by("pk").last()
    if latest is None:
        return None
    method = latest.saved_method
    if method.status == SavedMethod.Status.PENDING and method.verification_url:
        text = " ".join([_("Verify your bank account to use it for autopay."), how_to_verify()])
        return Trouble(text, method.setup_url)
    if latest.problem and latest.cancelled_date and today - latest.cancelled_date < _FAILURE_IS_NEWS:
        is_still_on = active_autopay(account) is not None
        return Trouble(" ".join(_what_went_wrong(latest, is_still_on=is_still_on)), None)
    return None


@transaction.atomic
def cancel_autopay(account: ServiceAccount, by: User, today: date, reason: str = "") -> None:
    account = account.lock()
    if not (running := list(account.autopays.filter(Q(status=Status.ACTIVE) | _COULD_YET_BEGIN))):
        raise Refusal("no_autopay", "Autopay is not on for this account.")
    for autopay in running:
        _cancel(autopay, today)
    account.autopay_drafts.update(is_done=True)
    record(account, by, "Cancelled autopay", reason)
    told = ["We will make no more drafts, even where a bill shows a draft date. Please pay those bills yourself."]
    notify(account, Message("autopay", "Autopay is off", told, account.url("payments")), today)


def _cancel(autopay: Autopay, today: date) -> None:
    autopay.status = Status.CANCELLED
    autopay.cancelled_date = today
    autopay.problem = ""
    autopay.save()
    remove_method(autopay.saved_method)
