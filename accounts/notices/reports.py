"""What became of a message. Word comes late, twice and out of order, and a failure is the last word.

A notice that fails moves on: from text to email, and from email to a letter.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import FAR_FUTURE
from accounts.notices import addresses
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience, Cause, Delivery, Notice, Outcome, Report
from accounts.notices.tasks import deliver_notices
from accounts.work import enqueue

Channel = Notice.Channel

# Sent with `notice` and `today` once a channel has failed it. The account is locked.
notice_failed = Signal()
# The text that confirms the choice of texts. By any other channel it would make no sense.
TEXTS_ON = "texts_on"
_MOST_WORDS = 1000
# These try addresses that may well be out of date, so nobody is asked to put one right.
_TO_EARLIER_ADDRESSES = ("account_claimed", "claim_answered", "contact_changed")


def storable(words: str) -> str:
    """A server can say anything, at any length."""
    printable = "".join(char if char.isprintable() else " " for char in words[:_MOST_WORDS])
    return " ".join(printable.split())


@contextmanager
def latest(notice: Notice) -> Iterator[Notice]:
    """Give the notice as it stands, with its account and then itself locked."""
    with transaction.atomic():
        account = notice.account.lock()
        yield account.notices.select_for_update().get(pk=notice.pk)


def could_not_send(notice: Notice, cause: Cause, words: str, now: datetime) -> None:
    """The provider never took it."""
    channel = notice.channel
    with latest(notice) as notice:
        if notice.status == Notice.Status.WAITING and notice.channel == channel:
            address = addresses.normalized(channel, notice.address)
            delivery = Delivery(notice=notice, channel=channel, address=address, made_at=now)
            _fail(notice, delivery, cause, words, now, is_in_hand=True)


def take(delivery: Delivery, report: Report, now: datetime) -> None:
    """Take the provider's word on a message that it had accepted."""
    with latest(delivery.notice) as notice:
        delivery = notice.deliveries.get(pk=delivery.pk)
        if report.outcome == Outcome.UNKNOWN or delivery.outcome in (report.outcome, Outcome.FAILED):
            return
        is_in_hand = _is_in_hand(notice, delivery)
        if report.outcome == Outcome.FAILED:
            _fail(notice, delivery, report.cause or Cause.MESSAGE, report.words, now, is_in_hand=is_in_hand)
            return
        delivery.outcome = Outcome.DELIVERED
        delivery.words = storable(report.words)
        delivery.save()
        if is_in_hand:
            notice.sent_at = notice.sent_at or now
            notice.delivered_at = now
            notice.save()


def never_confirmed(delivery: Delivery, now: datetime) -> None:
    """The text may have arrived, but nothing can rest on it."""
    with latest(delivery.notice) as notice:
        if notice.sent_at or not _is_in_hand(notice, delivery):
            return
        delivery.words = "No word came that it was delivered."
        delivery.save(update_fields=["words"])
        if channel := _next_channel(notice):
            send_by(notice, channel, now)
            notice_failed.send(Notice, notice=notice, today=timezone.localdate(now))
        else:
            notice.next_attempt_at = datetime.combine(FAR_FUTURE, time(0), UTC)  # We ask no more.
            notice.save()


def _is_in_hand(notice: Notice, delivery: Delivery) -> bool:
    """Whether the notice still rests on this delivery, and has not moved on."""
    is_latest = not notice.deliveries.filter(pk__gt=delivery.pk).exists()
    return is_latest and notice.status == Notice.Status.SENT and notice.channel == delivery.channel


def _fail(notice: Notice, delivery: Delivery, cause: Cause, words: str, now: datetime, *, is_in_hand: bool) -> None:
    today = timezone.localdate(now)
    delivery.outcome = Outcome.FAILED
    delivery.cause = cause
    delivery.words = storable(words)
    delivery.save()
    if cause in (Cause.ADDRESS, Cause.STOPPED):
        _flag_address(notice, delivery, today)
    if not is_in_hand:
        return

    notice.status = Notice.Status.FAILED
    notice.cause = cause
    notice.error = delivery.words
    notice.sent_at = None
    notice.delivered_at = None
    notice.save()
    if channel := _next_channel(notice):
        send_by(notice, channel, now)
    notice_failed.send(Notice, notice=notice, today=today)


def same_news(notice: Notice) -> QuerySet[Notice]:
    """Find the notices that were written with it, to go to the customer by other channels."""
    same = {name: getattr(notice, name) for name in ("account", "kind", "notice_date", "subject", "body")}
    return Notice.objects.filter(**same, is_to_customer=True, is_copy=False).exclude(pk=notice.pk)


def _next_channel(notice: Notice) -> str | None:
    """None if there is none, or if the same news is already going that way."""
    if not notice.is_to_customer or notice.is_outdated or notice.kind == TEXTS_ON:
        return None
    statuses = dict(same_news(notice).values_list("channel", "status"))
    email_may_work = notice.account.email and statuses.get(Channel.EMAIL) != Notice.Status.FAILED
    if notice.channel == Channel.TEXT and email_may_work:
        channel = Channel.EMAIL
    elif notice.may_go_by_letter:
        channel = Channel.LETTER
    else:
        return None
    return None if channel in statuses else channel


def send_by(notice: Notice, channel: str, now: datetime) -> None:
    """Start a stored notice afresh on this channel. One to the customer goes to the address that they have now."""
    if notice.is_to_customer:
        notice.address = addresses.address_of(notice.account, channel)
    notice.channel = channel
    notice.status = Notice.Status.WAITING
    notice.attempts = 0
    notice.held_up_at = now
    notice.next_attempt_at = now
    notice.save()
    if channel in Notice.ELECTRONIC:
        enqueue(deliver_notices, [notice.pk])


def _flag_address(notice: Notice, delivery: Delivery, today: date) -> None:
    account = notice.account
    dead = addresses.mark_dead(delivery.channel, delivery.address, Cause(delivery.cause), delivery.words, today)
    if dead.accounts.filter(pk=account.pk).exists():
        return
    was_told = account.owner_id is not None and dead.accounts.filter(owner=account.owner_id).exists()
    dead.accounts.add(account)
    record(account, None, f"Stopped sending to {dead}", dead.words)

    if notice.kind in _TO_EARLIER_ADDRESSES and not notice.is_to_customer:
        return
    if not notice.is_to_customer:
        kind = notice.kind if notice.kind == "share" else "unreachable"
        subject = _("Our email to %(name)s did not arrive") % {"name": notice.recipient}
        advice = _("The address %(address)s does not work. Check it with them, and give us one that does.")
        notify(account, Message(kind, subject, [advice % {"address": dead}], audience=Audience.HOLDER), today)
    elif not was_told and dead in addresses.needing_repair(account):
        subject = _("We cannot reach you by email") if dead.channel == Channel.EMAIL else _("We cannot text you")
        advice = _("To put this right, open your profile online or call us.")
        message = Message(
            "unreachable",
            subject,
            [addresses.explain(dead, account), advice],
            account.url("profile"),
            audience=Audience.HOLDER,
        )
        notify(account, message, today, addresses.working_channel(account) or Channel.LETTER)
