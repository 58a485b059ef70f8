"""Changing how we reach a customer. The old address is told, in case the change was not theirs."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.contact_changes import ContactChange
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, require
from accounts.logins.models import User
from accounts.notices import texts
from accounts.notices.addresses import address_of, normalized
from accounts.notices.compose import Message, addressed_elsewhere, notify, send
from accounts.notices.models import Audience, Notice
from accounts.notices.reports import TEXTS_ON
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.sharing.traces import Trace, TraceKind, finds_traces

Channel = Notice.Channel
Detail = ContactChange.Detail

CONTACT_FIELDS = ("phone", "mailing_address", "paperless", "notices_by", "wants_reminders")
_WHERE_MAIL_GOES = {"phone", "mailing_address", "paperless", "notices_by"}
_KIND = "contact_changed"


def changeable_by(rights: Rights) -> list[str]:
    return [name for name in CONTACT_FIELDS if rights.include(_power_to_change(name))]


def _power_to_change(name: str) -> Power:
    return Power.HOLD if name in _WHERE_MAIL_GOES else Power.MANAGE


@transaction.atomic
def update_contact(account: ServiceAccount, by: User, *, reason: str = "", **details: Any) -> ServiceAccount:
    account = account.lock()
    today = timezone.localdate()
    given = {name: details[name] for name in CONTACT_FIELDS if name in details}
    changes = {name: value for name, value in given.items() if value != getattr(account, name)}
    for name in changes:
        require(_power_to_change(name), by, account, today, reason=reason)
    _change(account, changes, by, reason, today)
    return account


def _change(account: ServiceAccount, changes: Mapping[str, Any], by: User | None, reason: str, today: date) -> None:
    addresses_before = _addresses(account)
    channel_before = account.notices_by
    for name, new in changes.items():
        old = getattr(account, name)
        record(account, by, _in_words(name, old, new), reason)
        if name in Detail.values:
            ContactChange.objects.create(account=account, detail=name, old=old, new=new, made_by=by)
        setattr(account, name, new)
    if account.notices_by == Channel.TEXT and not account.phone:
        raise Refusal("needs_phone", _("To get notices by text, give us your mobile number."))
    if "notices_by" in changes and account.notices_by == Channel.TEXT and not texts.are_available():
        raise Refusal("no_texts", _("We cannot send text messages yet. Choose email."))
    account.save(update_fields=list(changes))

    for channel, address in addresses_before.items():
        has_changed = normalized(channel, address) != normalized(channel, address_of(account, channel))
        if has_changed or channel == channel_before != account.notices_by:
            tell_old_address(account, channel, address, today)
    if by != account.owner and _WHERE_MAIL_GOES.intersection(changes):
        _tell_holder(account, today)
    if account.notices_by == Channel.TEXT and {"phone", "notices_by"}.intersection(changes) and texts.are_real():
        _confirm_texts(account, today)


def _in_words(name: str, old: object, new: object) -> str:
    """The holder reads this, if someone else made the change."""
    if name == "wants_reminders":
        return "Turned reminders on" if new else "Turned reminders off"
    return f"Changed {name.replace('_', ' ')} from '{old}' to '{new}'"


def _addresses(account: ServiceAccount) -> dict[str, str]:
    return {channel: address_of(account, channel) for channel in (Channel.LETTER, Channel.EMAIL, Channel.TEXT)}


def tell_old_address(account: ServiceAccount, channel: str, address: str, today: date) -> None:
    """It never gives the new one, because whoever is at the old one may be the reason for the change."""
    has_left = channel == Channel.LETTER and today >= account.service.end and account.is_a_home_left(address)
    if not address or has_left or (channel == Channel.TEXT and not texts.are_available()):
        return
    subject = _("We were asked to reach you another way. If that was not you, call us")
    told = [_("We will no longer send your bills or notices here. If you asked for that, there is nothing to do.")]
    if channel == Channel.EMAIL:
        told = [_("How we send your notices has changed. If you asked for that, there is nothing to do.")]
    message = Message(_KIND, subject, told, audience=Audience.HOLDER)
    send([addressed_elsewhere(account, message, today, account.customer.name, channel, address)])


def _tell_holder(account: ServiceAccount, today: date) -> None:
    told = [say(_("Your mail goes to %(address)s."), address=account.postal_address)]
    if account.phone:
        told.append(say(_("Your phone number is %(phone)s."), phone=account.phone))
    subject = _("We changed how we reach you. If that is wrong, call us")
    notify(account, Message(_KIND, subject, told, account.url("profile"), audience=Audience.HOLDER), today)


def _confirm_texts(account: ServiceAccount, today: date) -> None:
    """Carriers require it. It also finds a landline now, and not on the day of a warning."""
    subject = _(
        "Your notices now come by text. How often varies. Message and data rates may apply. Reply HELP for help"
    )
    notify(account, Message(TEXTS_ON, subject, [texts.terms()], account.url("profile")), today)


@finds_traces
def _details_that_they_gave(account: ServiceAccount, person: User) -> Iterator[Trace]:
    wording = {
        Detail.MAILING_ADDRESS: _("Mail stops going to the address that they gave, %(detail)s."),
        Detail.PHONE: _("We stop using the phone number that they gave, %(detail)s."),
    }
    latest_first = list(account.contact_changes.order_by("-pk"))
    for detail, text in wording.items():
        earlier = _before_their_changes([each for each in latest_first if each.detail == detail], account, person)
        if earlier is not None:
            given = getattr(account, detail) or _("which was blank")
            yield Trace(TraceKind(detail.value), say(text, detail=given), partial(_put_back, account, detail, earlier))


def _before_their_changes(latest_first: list[ContactChange], account: ServiceAccount, person: User) -> str | None:
    """None unless the detail still stands as this person left it."""
    if not latest_first or latest_first[0].new != getattr(account, latest_first[0].detail):
        return None
    earlier = None
    for change in latest_first:
        if change.made_by_id != person.pk:
            break
        earlier = change.old
    return None if earlier == latest_first[0].new else earlier


def _put_back(account: ServiceAccount, detail: Detail, earlier: str, by: User | None, today: date) -> None:
    account = account.lock()
    changes = {detail.value: earlier}
    if detail == Detail.PHONE and account.notices_by == Channel.TEXT:
        # Nobody agreed to texts at the earlier number.
        changes["notices_by"] = Channel.EMAIL.value
    _change(account, changes, by, "The access of whoever gave it has ended", today)
