"""Writing notices. `delivery` and `letters` get them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from accounts import bulk
from accounts.api.figures import figures_as_json
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.addresses import address_of
from accounts.notices.models import Audience, Notice
from accounts.notices.tasks import deliver_notices
from accounts.periods import instant, local_time
from accounts.work import enqueue

# These change nothing that the customer has to do.
_COURTESIES = ("receipt", "payment_submitted")
# These would be stale by the time that a letter came.
OF_THE_MOMENT = ("cut_off_due", "reconnecting", "reconnected", "powerpay_low", "reminder", "payment_delayed")
# A notice has less room for a name than an email address can take.
LONGEST_NAME = 120


@dataclass(frozen=True)
class Message:
    kind: str
    subject: str
    paragraphs: Sequence[str]
    link: str = ""
    audience: Audience = Audience.EVERYONE

    @property
    def is_worth_a_letter(self) -> bool:
        return self.kind not in (*_COURTESIES, *OF_THE_MOMENT)


def addressed(account: ServiceAccount, message: Message, today: date, channel: str = "") -> Notice:
    """An unsaved notice to the customer. With no way to reach them, it is only kept on the account."""
    reachable = (each for each in (account.notices_by, Notice.Channel.EMAIL) if address_of(account, each))
    channel = channel or next(reachable, Notice.Channel.PORTAL)
    body = "\n\n".join(filter(None, message.paragraphs))
    return Notice(
        account=account,
        kind=message.kind,
        notice_date=today,
        subject=" ".join(message.subject.split()),
        body=body,
        link=message.link,
        figures=figures_as_json([message.subject, *message.paragraphs]),
        audience=_audience(account, message, body),
        channel=channel,
        recipient=account.customer.name,
        address=address_of(account, channel),
        may_go_by_letter=message.is_worth_a_letter,
        status=Notice.Status.SENT if channel == Notice.Channel.PORTAL else Notice.Status.WAITING,
    )


def _audience(account: ServiceAccount, message: Message, body: str) -> Audience:
    """Whatever names the mailing address is private without its writer having to think of that."""
    if message.audience == Audience.EVERYONE and account.mailing_address and account.mailing_address in body:
        return Audience.ADDRESS
    return message.audience


def addressed_elsewhere(
    account: ServiceAccount, message: Message, today: date, recipient: str, channel: str, address: str
) -> Notice:
    """To someone other than the customer. It is still kept on the account."""
    notice = addressed(account, message, today, channel)
    notice.recipient = recipient
    notice.address = address
    notice.is_to_customer = False
    return notice


def addressed_to_login(account: ServiceAccount, message: Message, today: date, login: User) -> Notice:
    """By email, to someone who is not the holder."""
    return addressed_elsewhere(account, message, today, login.email[:LONGEST_NAME], Notice.Channel.EMAIL, login.email)


def send(notices: Sequence[Notice]) -> None:
    """Store the notices in the caller's transaction, and deliver them once it commits."""
    for notice in notices:
        if notice.channel == Notice.Channel.LETTER:
            notice.next_attempt_at = local_time(instant(_first_date_to_print(notice)))
    bulk.insert(notices)
    if ids := [notice.pk for notice in notices if notice.channel in Notice.ELECTRONIC]:
        enqueue(deliver_notices, ids)


def _first_date_to_print(letter: Notice) -> date:
    """A letter to a home is not counted as waiting until the customer's own service starts there."""
    account = letter.account
    is_early = letter.notice_date < account.move_in_date and letter.address == str(account.premises)
    return account.move_in_date if is_early else letter.notice_date


def notify(account: ServiceAccount, message: Message, today: date, channel: str = "") -> Notice:
    notice = addressed(account, message, today, channel)
    send([notice])
    return notice


def withdraw(notices: QuerySet[Notice]) -> None:
    """They no longer hold. Those that have not gone, or been gathered for printing, never will."""
    notices.filter(status=Notice.Status.WAITING, batch=None).update(status=Notice.Status.WITHDRAWN)
    notices.filter(is_outdated=False).update(is_outdated=True)
