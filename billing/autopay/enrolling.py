from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Role
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.autopay.models import Autopay
from billing.autopay.stopped_drafts import give_time_to_pay
from billing.ledger.demands import send_with_statement
from billing.payments import return_urls
from billing.payments.models import SavedMethod
from billing.payments.payers import Person, is_holders_method, person_on, tell_payer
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
    return account.autopays.filter(status=Status.ACTIVE).select_related("saved_method__saved_by").first()


def running_autopays(account: ServiceAccount) -> QuerySet[Autopay]:
    """The one that is on, and any that could yet begin."""
    return account.autopays.filter(Q(status=Status.ACTIVE) | _COULD_YET_BEGIN).select_related("saved_method")


def may_stop(person: Person, autopay: Autopay) -> bool:
    """Its saver always may, whatever their role has become."""
    return person.owns(autopay.saved_method) or person.may(Power.MANAGE)


def stoppable_by(person: Person) -> list[Autopay]:
    return [autopay for autopay in running_autopays(person.account) if may_stop(person, autopay)]


def source_in_words(reader: Person, autopay: Autopay) -> str:
    saved = autopay.saved_method
    if reader.owns(saved):
        return say(_("your %(method)s"), method=str(saved))
    if saver := reader.saver_of(saved):
        return say(_("the %(method)s of %(saver)s"), method=saved.unlabeled, saver=saver)
    return say(_("someone else's %(method)s"), method=saved.unlabeled)


def why_not_start(person: Person, active: Autopay | None) -> Refusal | None:
    if not person.may(Power.PAY):
        return person.rights.refusal(Power.PAY)
    if active and not may_stop(person, active):
        return person.rights.refusal(Power.MANAGE)
    return None


@transaction.atomic
def start_autopay(account: ServiceAccount, method: str, by: User, today: date, *, return_url: str = "") -> Autopay:
    """Record the authorization. Autopay begins, or changes over, once the processor has saved the method."""
    account = account.lock()
    person = person_on(account, by, today)
    if refusal := why_not_start(person, active_autopay(account)):
        raise refusal
    return_urls.require_allowed(return_url)
    hooks.require_no_objection(account, "autopay", today)
    for unfinished in account.autopays.filter(_COULD_YET_BEGIN):
        if may_stop(person, unfinished):
            _cancel_for_another(unfinished, by.pk, today)
    saved = SavedMethod.objects.create(
        account=account,
        method=method,
        processor=processor_name(),
        saved_by=by,
        saver_role=person.rights.role or "",
        app_return_url=return_url,
    )
    record(account, by, f"Authorized autopay by {saved.unlabeled}")
    return Autopay.objects.create(account=account, saved_method=saved, authorization=authorization(), authorized_by=by)


@receiver(method_ready)
def _begin(saved: SavedMethod, today: date, **signal: Any) -> None:
    account = saved.account
    replaced = active_autopay(account)
    # A claimant's set-up may be waiting beside this one, and must not replace it later.
    for unfinished in account.autopays.filter(_COULD_YET_BEGIN, saved_method__saver_role=Role.CLAIMANT):
        _cancel_for_another(unfinished, saved.saved_by_id, today)
    account.autopays.filter(status=Status.ACTIVE).update(status=Status.CANCELLED, cancelled_date=today)
    account.autopays.filter(saved_method=saved).update(status=Status.ACTIVE, cancelled_date=None, problem="")
    # A bill from before autopay was last turned off still shows its draft date.
    account.autopay_drafts.filter(draft_date__gte=today, payment=None).update(is_done=False)
    _announce_start(saved, today)
    if replaced:
        _tell_of_replacement(replaced, saved.saved_by_id, today)


def _cancel_for_another(unfinished: Autopay, new_saver_id: int | None, today: date) -> None:
    was_waiting = unfinished.status == Status.PENDING
    _cancel(unfinished, today)
    if was_waiting:
        _tell_of_replacement(unfinished, new_saver_id, today)


def _tell_of_replacement(replaced: Autopay, new_saver_id: int | None, today: date) -> None:
    if replaced.saved_method.saved_by_id != new_saver_id:
        why = _("Someone else has set up autopay in its place.")
        _tell_saver_it_ended(replaced.account, replaced.saved_method, why, today)


def _announce_start(saved: SavedMethod, today: date) -> None:
    account = saved.account
    subject = _("Autopay is on")
    link = account.url("autopay")
    yours = say(_("We will use your %(method)s."), method=saved.unlabeled)
    earlier_bills = _(
        "Any bill that you already have is yours to pay, unless it shows a draft date that is still to come."
    )
    agreed = say(_("You agreed to this: %(authorization)s"), authorization=saved.autopay.authorization)
    if is_holders_method(saved, account, today):
        notify(account, Message("autopay", subject, [yours, earlier_bills, agreed], link), today)
        return
    theirs = _(
        "Someone else with access to your account set it up, in place of any other autopay. We will use their "
        "%(method)s, and take no more than each bill's own amount. Anything else that is due is yours to pay."
    )
    notify(account, Message("autopay", subject, [say(theirs, method=saved.unlabeled), earlier_bills], link), today)
    limit = _("We will take no more than each bill's own amount, and will email you before each draft.")
    tell_payer(account, saved.saved_by_id, Message("autopay", subject, [yours, limit, agreed], link), today)


def _tell_saver_it_ended(account: ServiceAccount, saved: SavedMethod, why: str, today: date) -> None:
    removed = say(
        _("We have taken your %(method)s off the account, and will make no new drafts from it."), method=saved.unlabeled
    )
    subject = _("Your autopay has ended") if saved.reference else _("Your autopay was not set up")
    tell_payer(account, saved.saved_by_id, Message("autopay", subject, [why, removed]), today)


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
    if not is_holders_method(saved, account, today):
        _tell_saver_it_ended(account, saved, reason, today)
        if not was_on:
            return
        give_time_to_pay(account, None, today)
        hooks.reconsider(account, today)
    if was_on:
        account.autopay_drafts.update(is_done=True)
    is_still_on = active_autopay(account) is not None
    subject = (
        _("We could not change your autopay") if is_still_on else _("Autopay is off: please pay your bills yourself")
    )
    paragraphs = _what_went_wrong(autopay, _name_for_all(saved, account, today), is_still_on=is_still_on)
    message = Message("autopay_off", subject, paragraphs, account.url("autopay"))
    send_with_statement(account, message, today)


def _name_for_all(saved: SavedMethod, account: ServiceAccount, today: date) -> str:
    """Name the method in words that anyone on the account may read."""
    is_holders = is_holders_method(saved, account, today)
    return say(_("your %(method)s") if is_holders else _("the saved %(method)s"), method=saved.unlabeled)


def _what_went_wrong(autopay: Autopay, method_name: str, *, is_still_on: bool) -> list[str]:
    if autopay.saved_method.reference:
        what: str = say(_("We can no longer use %(method)s for autopay."), method=method_name)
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


def trouble_with_autopay(account: ServiceAccount, today: date, reader: Person | None = None) -> Trouble | None:
    """With no reader, it is as the holder would have it, in words that anyone may read."""
    latest = account.autopays.select_related("saved_method").order_by("pk").last()
    if latest is None:
        return None
    method = latest.saved_method
    is_saver = reader.owns(method) if reader else is_holders_method(method, account, today)
    if method.status == SavedMethod.Status.PENDING and method.verification_url:
        if not is_saver:
            return Trouble(
                _("A new autopay is waiting for the person who set it up to verify their bank account."), None
            )
        text = together([_("Verify your bank account to use it for autopay."), how_to_verify()])
        return Trouble(text, method.setup_url)
    if latest.problem and latest.cancelled_date and today - latest.cancelled_date < _FAILURE_IS_NEWS:
        is_still_on = active_autopay(account) is not None
        name = (
            say(_("your %(method)s"), method=str(method))
            if reader and is_saver
            else _name_for_all(method, account, today)
        )
        return Trouble(together(_what_went_wrong(latest, name, is_still_on=is_still_on)), None)
    return None


@transaction.atomic
def cancel_autopay(account: ServiceAccount, by: User, today: date, reason: str = "") -> None:
    """Stop whatever this person may: their own, and anyone's if they can manage the account."""
    account = account.lock()
    person = person_on(account, by, today)
    autopays = stoppable_by(person)
    if not autopays:
        if running_autopays(account).exists():
            person.require(Power.MANAGE)
        raise Refusal("no_autopay", _("Autopay is not on for this account."))
    # Staff who stop the holder's own autopay are doing what the holder asked.
    is_all_the_holders = all(is_holders_method(each.saved_method, account, today) for each in autopays)
    is_holders_wish = person.rights.is_holder or (person.rights.role is None and is_all_the_holders)
    stop_autopays(account, autopays, by, today, reason=reason, gives_time=not is_holders_wish)


def stop_autopays(
    account: ServiceAccount, autopays: Sequence[Autopay], by: User | None, today: date, *, reason: str, gives_time: bool
) -> None:
    """The caller holds the account's lock. `gives_time` is for a holder who did not choose to do without autopay."""
    was_on = any(autopay.status == Status.ACTIVE for autopay in autopays)
    for autopay in autopays:
        _cancel(autopay, today)
        _tell_saver_it_ended(account, autopay.saved_method, _("It was turned off."), today)
    record(account, by, "Cancelled autopay", reason)
    if not was_on and (gives_time or active_autopay(account)):
        return  # Only a set-up has ended, so the bills are paid as they were.

    if gives_time:
        give_time_to_pay(account, by, today)
    account.autopay_drafts.update(is_done=True)
    told = [_("We will make no more drafts, even where a bill shows a draft date. Please pay those bills yourself.")]
    if gives_time:
        hooks.reconsider(account, today)
        subject = _("Autopay is off: please pay your bills yourself")
        send_with_statement(account, Message("autopay_off", subject, told, account.url("payments")), today)
    else:
        notify(account, Message("autopay", _("Autopay is off"), told, account.url("payments")), today)


def _cancel(autopay: Autopay, today: date) -> None:
    autopay.status = Status.CANCELLED
    autopay.cancelled_date = today
    autopay.problem = ""
    autopay.save()
    remove_method(autopay.saved_method)
