"""Staff sending a notice again."""

from datetime import date, datetime

from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.notices import addresses, reports
from accounts.notices.compose import OF_THE_MOMENT, send
from accounts.notices.models import Cause, Notice
from accounts.refusals import Refusal

Channel = Notice.Channel

# A release before causes were kept left this empty.
CAUSES_WORTH_ANOTHER_TRY = ("", Cause.OURS, Cause.MESSAGE)


def channels_for(notice: Notice) -> list[str]:
    """What was written as a letter stays one: it may hold a code, or have to be mailed by law."""
    if notice.status == Notice.Status.WITHDRAWN or notice.is_outdated:
        return []
    if not notice.is_to_customer or (notice.channel == Channel.LETTER and not notice.deliveries.exists()):
        return [notice.channel]
    account = notice.account
    channels = [account.notices_by, Channel.EMAIL, Channel.LETTER]
    return [channel for channel in dict.fromkeys(channels) if addresses.address_of(account, channel)]


def resend(notice: Notice, channel: str, by: User, now: datetime) -> Notice:
    """One that has gone is copied, so that any wait that it started stays as it is."""
    with reports.latest(notice) as notice:
        account = notice.account
        if channel not in channels_for(notice):
            raise Refusal("bad_channel", "This notice cannot go that way.")
        address = addresses.address_of(account, channel) if notice.is_to_customer else notice.address
        if channel in Notice.ELECTRONIC and (dead := addresses.find_dead(channel, address)):
            raise Refusal("dead_address", f"We send nothing to {dead}. {dead.words} See Dead addresses.")
        record(account, by, f"Sent notice {notice.pk} again, by {channel}")
        if notice.status == Notice.Status.SENT or notice.batch_id:
            return _send_copy(notice, channel, address, timezone.localdate(now))
        notice.cause = ""
        reports.send_by(notice, channel, now)
        return notice


def _send_copy(notice: Notice, channel: str, address: str, today: date) -> Notice:
    copy = Notice(
        account=notice.account,
        kind=notice.kind,
        notice_date=today,
        subject=notice.subject,
        body=notice.body,
        link=notice.link,
        figures=notice.figures,
        audience=notice.audience,
        channel=channel,
        may_go_by_letter=notice.may_go_by_letter,
        recipient=notice.recipient,
        is_to_customer=notice.is_to_customer,
        address=address,
        is_copy=True,
    )
    send([copy])
    return copy


def _stranded(since: date, today: date) -> QuerySet[Notice]:
    """Find what an outage left behind: failed, still being tried, or fallen to a letter that is not yet printed."""
    has_failed = Q(status=Notice.Status.FAILED, cause__in=CAUSES_WORTH_ANOTHER_TRY)
    waiting = Q(status=Notice.Status.WAITING, batch=None)
    is_being_tried = waiting & Q(channel__in=Notice.ELECTRONIC, attempts__gt=0)
    has_fallen = waiting & Q(channel=Channel.LETTER, cause=Cause.OURS)
    stranded = Notice.objects.filter(has_failed | is_being_tried | has_fallen, notice_date__gte=since)
    return stranded.exclude(kind__in=OF_THE_MOMENT, notice_date__lt=today)


def resend_stranded(since: date, by: User, now: datetime) -> int:
    """Give how many were sent again."""
    sent = 0
    for notice in _stranded(since, timezone.localdate(now)).select_related("account").order_by("pk"):
        if notice.status == Notice.Status.FAILED and reports.same_news(notice).filter(sent_at__isnull=False).exists():
            continue
        channel = addresses.working_channel(notice.account) if notice.is_to_customer else notice.channel
        try:
            resend(notice, channel or "", by, now)
        except Refusal:
            continue  # It is outdated, or has no address that works, so it stays as it is.
        sent += 1
    return sent
