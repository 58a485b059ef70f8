"""Ending someone's access, and with it whatever they set up."""

from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.audit.models import AuditEntry, record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import LONGEST_NAME, Message, addressed_to_login, notify, send, withdraw
from accounts.notices.models import Audience
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.sharing.models import Share
from accounts.sharing.traces import Trace, traces_of, undo_traces

_CHANGES_SHOWN = 20


def live_shares(account: ServiceAccount) -> QuerySet[Share]:
    return account.shares.filter(revoked_date=None)


def what_they_set_up(share: Share) -> list[Trace]:
    return traces_of(share.account, share.user) if share.user else []


def what_they_changed(share: Share) -> list[AuditEntry]:
    """The latest first. A rate or a program binds the account, so the holder decides whether to change it back."""
    if share.user is None:
        return []
    return list(share.account.audit_entries.filter(actor=share.user).order_by("-pk")[:_CHANGES_SHOWN])


@transaction.atomic
def revoke(share: Share, by: User, today: date, reason: str = "") -> list[Trace]:
    """Give what was undone."""
    account = share.account.lock()
    live = live_shares(account).filter(pk=share.pk).first()
    if live is None:
        return []
    undone = _end(live, by, reason, today)
    account = account.lock()
    if undone or by != account.owner:
        subject = say(_("%(login)s no longer has access to your account"), login=live.present_email[:LONGEST_NAME])
        told = [trace.text for trace in undone]
        notify(account, Message("share", subject, told, account.url("sharing"), audience=Audience.HOLDER), today)
    if live.user and live.user != by:
        told = [_("You can no longer see it online. We will start no more payments from your card or bank account.")]
        message = Message("share", _("Your access to an account has ended"), told, audience=Audience.HOLDER)
        send([addressed_to_login(account, message, today, live.user)])
    return undone


def leave(account: ServiceAccount, user: User, today: date) -> None:
    share = live_shares(account).filter(user=user).first()
    if share is None:
        raise Refusal("not_shared", _("This account is not shared with you. To take it off your login, call us."))
    revoke(share, user, today)


def end_all_shares(account: ServiceAccount, by: User | None, reason: str, today: date) -> list[Trace]:
    return [trace for share in live_shares(account) for trace in _end(share, by, reason, today)]


def _end(share: Share, by: User | None, reason: str, today: date) -> list[Trace]:
    account = share.account
    # One person may have been invited under two addresses.
    theirs = Q(pk=share.pk)
    if share.user:
        theirs |= Q(user=share.user) | Q(user=None, email__iexact=share.user.email)
    ending = live_shares(account).filter(theirs)
    links = [reverse("accept_share", args=[each.token]) for each in ending]
    if not ending.update(revoked_date=today):
        return []
    withdraw(account.notices.filter(link__in=links))
    record(account, by, f"Ended the access of {share}", reason)
    return undo_traces(account, share.user, by, today) if share.user else []
