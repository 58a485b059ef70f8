"""The holder hears of whatever anyone else changes.

Every operation writes an audit entry, so listening for those leaves none out, and a new operation needs no code.
"""

from typing import Any

from django.db.models import F, Value
from django.db.models.functions import Concat
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import AuditEntry
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Role, rights_of
from accounts.notices.compose import LONGEST_NAME, Message, notify
from accounts.notices.models import Audience, Notice
from accounts.sentences import say

_KIND = "changed_by_another"


@receiver(post_save, sender=AuditEntry)
def _tell_of_a_helpers_change(instance: AuditEntry, **signal: Any) -> None:
    account = instance.account
    if account is None or instance.actor is None:
        return
    role = rights_of(instance.actor, account, timezone.localdate(instance.made_at)).role
    if role not in (None, Role.HOLDER):
        subject = say(_("%(login)s made a change to your account"), login=instance.actor.email[:LONGEST_NAME])
        _tell(account, subject, instance.what)


def tell_of_staffs_change(account: ServiceAccount, what: str) -> None:
    """Staff's audit entries are written for staff, so an operation that sends no notice of its own calls this."""
    _tell(account, _("Our staff made a change to your account"), what)


def _tell(account: ServiceAccount, subject: str, what: str) -> None:
    line = f"{what.rstrip('.')}."
    # One operation may make several changes, and they go in one notice.
    unsent = account.notices.filter(kind=_KIND, subject=subject, status=Notice.Status.WAITING, batch=None, attempts=0)
    if unsent.update(body=Concat(F("body"), Value(f"\n\n{line}"))):
        return
    told = [_("If you did not want this, call us. This is what changed:"), line]
    message = Message(_KIND, subject, told, account.url("notices"), audience=Audience.HOLDER)
    # With no email address, the customer has no login either, and would never see it on the account.
    notify(account, message, timezone.localdate(), channel="" if account.email else Notice.Channel.LETTER)
