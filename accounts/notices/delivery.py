"""Sending the notices that go out electronically. `reports` deals with each one that fails."""

from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.notices import emails, reports, texts
from accounts.notices.addresses import find_dead, normalized
from accounts.notices.models import Cause, Deferred, Delivery, Notice, Outcome, Report, ServiceDown, Undeliverable
from accounts.notices.tasks import check_on_texts as check_on_texts_task
from accounts.notices.tasks import deliver_notices
from accounts.periods import spell
from accounts.silences import Caller
from accounts.work import SWEEP_INTERVAL, enqueue

Channel = Notice.Channel

# It is the sweep that tries again, so this makes the first retry fall to the next one or two.
FIRST_RETRY = SWEEP_INTERVAL / 2
LONGEST_RETRY = timedelta(hours=1)
# After this long with no success, a notice moves on to the next channel.
PATIENCE: dict[str, timedelta] = {Channel.TEXT: timedelta(hours=1), Channel.EMAIL: timedelta(days=1)}
NOTICES_IN_A_TASK = 100
NOTICES_IN_A_SWEEP = 10_000

# It gives the provider's id for the message.
_Send = Callable[[Notice], str]


def due(now: datetime) -> QuerySet[Notice]:
    waiting = Notice.objects.filter(status=Notice.Status.WAITING, next_attempt_at__lte=now)
    return waiting.exclude(channel=Channel.LETTER)


def _unconfirmed_texts(now: datetime) -> QuerySet[Notice]:
    handed_over = Notice.objects.filter(status=Notice.Status.SENT, channel=Channel.TEXT, sent_at=None)
    return handed_over.filter(next_attempt_at__lte=now)


def resume(now: datetime) -> None:
    """Each channel has its own share of a sweep, so that one that is down cannot crowd out the other."""
    work = (
        (deliver_notices, due(now).filter(channel=Channel.TEXT)),
        (check_on_texts_task, _unconfirmed_texts(now)),
        (deliver_notices, due(now).filter(channel=Channel.EMAIL)),
    )
    for task, notices in work:
        ids = list(notices.order_by("next_attempt_at").values_list("pk", flat=True)[:NOTICES_IN_A_SWEEP])
        for offset in range(0, len(ids), NOTICES_IN_A_TASK):
            enqueue(task, ids[offset : offset + NOTICES_IN_A_TASK])


def deliver(ids: Sequence[int], now: datetime) -> None:
    """Each notice goes at least once. Only a crash or a lost answer between sending and committing repeats one."""
    waiting = list(due(now).filter(pk__in=ids).order_by("pk").values_list("pk", "channel"))
    text_ids = [pk for pk, channel in waiting if channel == Channel.TEXT]
    email_ids = [pk for pk, channel in waiting if channel == Channel.EMAIL]
    if text_ids:
        _deliver_by(Channel.TEXT, texts.send_text, Caller(texts.SERVICE), text_ids, now)
    if email_ids:
        with closing(emails.Mailer()) as mailer:
            _deliver_by(Channel.EMAIL, mailer.send_notice, Caller(emails.SERVICE), email_ids, now)


def _deliver_by(channel: str, send: _Send, caller: Caller, ids: list[int], now: datetime) -> None:
    own = due(now).filter(channel=channel)
    if not caller.may_call():
        _hold_untried(own.filter(pk__in=ids), ServiceDown("The service has not been answering."), now)
        return
    for pk in ids:
        with transaction.atomic():
            locked = own.select_for_update(skip_locked=True, of=["self"]).select_related("account")
            notice = locked.filter(pk=pk).first()
            failure = _attempt(notice, send, now) if notice else None
        if notice and failure:
            _move_on_if_it_is_time(notice, failure, now)
        if isinstance(failure, ServiceDown):
            caller.got_no_answer()
            _hold_untried(own.filter(pk__in=ids), failure, now)
            return
        caller.answered()


def _attempt(notice: Notice, send: _Send, now: datetime) -> Undeliverable | Deferred | None:
    failure = None
    if timezone.localdate(notice.next_attempt_at) < timezone.localdate(now):
        notice.held_up_at = notice.held_up_at or now
    notice.attempts += 1
    try:
        if dead := find_dead(notice.channel, notice.address):
            raise Undeliverable(
                f"Not tried, because of this on {spell(dead.found_date)}: {dead.words}", Cause(dead.cause)
            )
        reference = send(notice)
    except (Undeliverable, Deferred) as error:
        # Even one that will not be tried again is put off, in case we die before it has been moved on.
        failure = error
        notice.error = reports.storable(str(error))
        notice.held_up_at = notice.held_up_at or now
        notice.next_attempt_at = now + min(FIRST_RETRY * 2 ** min(notice.attempts - 1, 10), LONGEST_RETRY)
    else:
        _record_handover(notice, reference, now)
    notice.save(update_fields=["attempts", "status", "sent_at", "error", "held_up_at", "next_attempt_at"])
    return failure


def _record_handover(notice: Notice, reference: str, now: datetime) -> None:
    notice.status = Notice.Status.SENT
    notice.error = ""
    if notice.channel == Channel.TEXT and reference:
        # Twilio has only queued it. It counts once the carrier says that it arrived.
        notice.next_attempt_at = now + PATIENCE[Channel.TEXT]
    else:
        notice.sent_at = now
    address = normalized(notice.channel, notice.address)
    Delivery.objects.create(notice=notice, channel=notice.channel, address=address, reference=reference, made_at=now)


def _hold_untried(notices: QuerySet[Notice], failure: ServiceDown, now: datetime) -> None:
    """They stay due, so they go with the first sweep after the service is back."""
    notices.filter(held_up_at=None).update(held_up_at=now, error=reports.storable(str(failure)))
    for notice in notices.order_by("pk"):
        _move_on_if_it_is_time(notice, failure, now)


def _move_on_if_it_is_time(notice: Notice, failure: Undeliverable | Deferred, now: datetime) -> None:
    has_waited_enough = now - (notice.held_up_at or now) >= PATIENCE[notice.channel]
    if isinstance(failure, Undeliverable) or has_waited_enough:
        reports.could_not_send(notice, failure.cause, str(failure), now)


def check_on_texts(ids: Sequence[int], now: datetime) -> None:
    """Ask about texts that Twilio has not reported on. One that it cannot vouch for goes another way too."""
    caller = Caller(texts.SERVICE)
    for notice in _unconfirmed_texts(now).filter(pk__in=ids).order_by("pk"):
        delivery = notice.deliveries.latest("pk")
        report = _ask_twilio(caller, delivery)
        if report.outcome == Outcome.UNKNOWN:
            reports.never_confirmed(delivery, now)
        else:
            reports.take(delivery, report, now)


def _ask_twilio(caller: Caller, delivery: Delivery) -> Report:
    report = Report(Outcome.UNKNOWN)
    if caller.may_call():
        try:
            report = texts.ask_about(delivery.reference)
        except (Undeliverable, Deferred):
            caller.got_no_answer()
        else:
            caller.answered()
    return report
