"""Letting someone else into an account."""

from datetime import date, datetime, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, rights_of
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.addresses import revive
from accounts.notices.compose import LONGEST_NAME, Message, addressed_elsewhere, notify, send, withdraw
from accounts.notices.models import Audience, Notice
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.sharing.models import Share
from accounts.sharing.revoking import live_shares, revoke, what_they_set_up
from accounts.sharing.traces import TraceKind

__all__ = ["accept", "change", "invitation_for", "invite", "require_owner", "revoke", "shares_of"]

INVITATIONS = Limit("invitations", 20, timedelta(days=1))
GOOD_FOR = timedelta(days=14)


def shares_of(account: ServiceAccount) -> QuerySet[Share]:
    return live_shares(account).select_related("user")


def require_owner(account: ServiceAccount, user: User) -> None:
    rights_of(user, account, timezone.localdate()).require(Power.HOLD)


def invite(
    account: ServiceAccount,
    email: str,
    access: str,
    by: User,
    now: datetime,
    *,
    sees_medical: bool = False,
    sees_mailing_address: bool = False,
) -> Share:
    """Inviting someone again replaces what they had."""
    today = timezone.localdate(now)
    email = email.lower()
    rights_of(by, account, today).require(Power.HOLD)
    INVITATIONS.spend(by.pk, now)
    if email == by.email.lower():
        raise Refusal("own_email", _("That is your own address."))
    terms = {"access": access, "sees_medical": sees_medical, "sees_mailing_address": sees_mailing_address}
    with transaction.atomic():
        account = account.lock()
        _follow_changes_of_email(account, today)
        share = live_shares(account).filter(email=email).first()
        if share and share.user:
            share.invited_date = today
            share.save(update_fields=["invited_date"])
            return change(share, by, today, **terms)
        if share:
            _withdraw(share, today)
        share = Share.objects.create(account=account, email=email, invited_date=today, **terms)
        record(account, by, f"Invited {share}")
        _send_invitation(share, today)
    return share


def _follow_changes_of_email(account: ServiceAccount, today: date) -> None:
    """Leave one share for each person who has accepted, their latest, under the address that they have now."""
    accepted = list(shares_of(account).exclude(user=None).order_by("pk"))
    latest = {share.user_id: share for share in accepted}
    moved = [share for share in latest.values() if share.email != share.present_email.lower()]
    # The addresses are freed first, because two people may have swapped theirs.
    set_aside = [share.pk for share in accepted if share in moved or share not in latest.values()]
    account.shares.filter(pk__in=set_aside).update(revoked_date=today)
    for share in moved:
        share.email = share.present_email.lower()
        for invitation in live_shares(account).filter(email=share.email):
            _withdraw(invitation, today)
        share.save()


def _withdraw(invitation: Share, today: date) -> None:
    invitation.revoked_date = today
    invitation.save(update_fields=["revoked_date"])
    withdraw(invitation.account.notices.filter(link=reverse("accept_share", args=[invitation.token])))


def _send_invitation(share: Share, today: date) -> None:
    account = share.account
    # It may work by now. If it does not, the holder is told again.
    revive(Notice.Channel.EMAIL, share.email)
    if share.access == Share.Access.MANAGE:
        invites = _("%(name)s invites you to manage their electric account.")
    else:
        invites = _("%(name)s invites you to view their electric account.")
    how = _("To accept, use this link within %(days)s days. Sign in or sign up with this email address.")
    told = [say(invites, name=account.customer.name), say(how, days=GOOD_FOR.days)]
    link = reverse("accept_share", args=[share.token])
    message = Message("share", _("You are invited to an account"), told, link, audience=Audience.HOLDER)
    send([addressed_elsewhere(account, message, today, share.email[:LONGEST_NAME], Notice.Channel.EMAIL, share.email)])


@transaction.atomic
def change(share: Share, by: User, today: date, **terms: object) -> Share:
    """The terms are any of `access`, `sees_medical` and `sees_mailing_address`."""
    account = share.account.lock()
    rights_of(by, account, today).require(Power.HOLD)
    live = live_shares(account).filter(pk=share.pk)
    if not live.update(**terms) and not live.exists():
        raise Refusal("share_ended", _("That person no longer has access. Invite them again."))
    changed = live.get()
    seen = {"medical facts": changed.sees_medical, "the mailing address": changed.sees_mailing_address}
    record(account, by, f"Set the access of {changed}", "; ".join(f"Sees {what}" for what in seen if seen[what]))
    if changed.access == Share.Access.VIEW:
        _undo_what_a_viewer_cannot_have(changed, by, today)
    return changed


def _undo_what_a_viewer_cannot_have(share: Share, by: User, today: date) -> None:
    for trace in what_they_set_up(share):
        if trace.kind not in (TraceKind.USAGE_KEY, TraceKind.THIRD_PARTY):
            trace.undo(by, today)


def invitation_for(user: User, token: UUID, today: date) -> Share:
    open_ones = Share.objects.filter(token=token, revoked_date=None, invited_date__gte=today - GOOD_FOR)
    share = open_ones.filter(email__iexact=user.email).first()
    if share and share.user_id in (None, user.pk):
        return share
    raise Refusal("bad_invitation", _("This invitation has lapsed or been withdrawn, or is for another email address."))


@transaction.atomic
def accept(user: User, token: UUID, today: date) -> ServiceAccount:
    account = invitation_for(user, token, today).account.lock()
    share = invitation_for(user, token, today)
    if share.user_id is not None:
        return account
    # They may have had a share under an earlier address, which this one replaces.
    live_shares(account).filter(user=user).update(revoked_date=today)
    record(account, user, f"Accepted the invitation to {share}")
    share.user = user
    share.save(update_fields=["user"])
    if share.access == Share.Access.MANAGE:
        subject = _("%(login)s can now manage your account")
    else:
        subject = _("%(login)s can now view your account")
        _undo_what_a_viewer_cannot_have(share, user, today)
    told = [_("You can take that back at any time.")]
    named = say(subject, login=share.email[:LONGEST_NAME])
    notify(account, Message("share", named, told, account.url("sharing"), audience=Audience.HOLDER), today)
    return account
