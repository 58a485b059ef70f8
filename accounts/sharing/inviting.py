from datetime import date, datetime, timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.addresses import revive
from accounts.notices.compose import Message, addressed_elsewhere, notify, send, withdraw
from accounts.notices.models import Notice
from accounts.refusals import Refusal
from accounts.sharing.models import Share

INVITATIONS = Limit("invitations", 20, timedelta(days=1))
GOOD_FOR = timedelta(days=14)
# A notice has less room for a name than an email address can take.
LONGEST_NAME = 120


def shares_of(account: ServiceAccount) -> QuerySet[Share]:
    return account.shares.filter(revoked_date=None)


def require_owner(account: ServiceAccount, user: User) -> None:
    if account.owner != user:
        raise Refusal("owner_only", "Only the account's holder can do this.")


def invite(account: ServiceAccount, email: str, access: str, by: User, now: datetime) -> Share:
    """Inviting someone again replaces what they had."""
    require_owner(account, by)
    INVITATIONS.spend(by.pk, now)
    email, today = email.lower(), timezone.localdate(now)
    if email == by.email.lower():
        raise Refusal("own_email", "That is your own address.")
    with transaction.atomic():
        account = account.lock()
        shares_of(account).filter(email=email).update(revoked_date=today)
        share = Share.objects.create(account=account, email=email, access=access, invited_date=today)
        record(account, by, f"Invited {share}")
        # It may work by now. If it does not, the holder is told again.
        revive(Notice.Channel.EMAIL, email)
        told = [
            f"{account.customer.name} invites you to {access} their electric account.",
            f"To accept, use this link within {GOOD_FOR.days} days. Sign in or sign up with this email address.",
        ]
        message = Message("share", "You are invited to an account", told, reverse("accept_share", args=[share.token]))
        send([addressed_elsewhere(account, message, today, email[:LONGEST_NAME], Notice.Channel.EMAIL, email)])
    return share


def invitation_for(user: User, token: UUID, today: date) -> Share:
    open_ones = Share.objects.filter(token=token, revoked_date=None, invited_date__gte=today - GOOD_FOR)
    if share := open_ones.filter(email__iexact=user.email).first():
        return share
    raise Refusal("bad_invitation", "This invitation has lapsed or been withdrawn, or is for another email address.")


@transaction.atomic
def accept(user: User, token: UUID, today: date) -> ServiceAccount:
    share = invitation_for(user, token, today)
    account = share.account.lock()
    if shares_of(account).filter(pk=share.pk, user=None).update(user=user):
        record(account, user, f"Accepted the invitation to {share}")
        subject = f"{share.email[:LONGEST_NAME]} can now {share.access} your account"
        told = ["You can take that back at any time."]
        notify(
            account,
            Message("share", subject, told, account.url("sharing")),
            today,
        )
    return account


@transaction.atomic
def revoke(share: Share, by: User, today: date, reason: str = "") -> None:
    account = share.account.lock()
    if shares_of(account).filter(pk=share.pk).update(revoked_date=today):
        withdraw(account.notices.filter(link=reverse("accept_share", args=[share.token])))
        record(account, by, f"Ended the access of {share}", reason)
