"""Giving a customer's protections back, when a login that was not theirs has ended or shared them."""

from collections.abc import Iterator
from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import AuditEntry, record
from accounts.claims.repairs import repairs, repairs_while_in_doubt
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.sentences import say
from billing import hooks
from billing.cutoffs.mistakes import undo_cut_offs_since
from programs.base import PROGRAMS
from programs.moves.links import linked_ids
from programs.moves.models import MoveLink
from programs.moves.protection import Protection


@repairs_while_in_doubt
def _give_protections_back(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    for program in PROGRAMS.values():
        if not isinstance(program, Protection):
            continue
        ended_date = _date_ended_by(program, account, login)
        if ended_date is None or program.is_on(account, today):
            continue
        if program.restore(account, today):
            record(account, None, f"{program.name}: restored", "The login that ended it may not be the customer's")
            undo_cut_offs_since(account, ended_date, today)
            hooks.reconsider(account, today)
            yield say(_("%(protection)s is on again."), protection=program.name)
        else:
            yield say(_("%(protection)s was ended online. If you need it, call us."), protection=program.name)


def _date_ended_by(program: Protection, account: ServiceAccount, login: User) -> date | None:
    endings = [action.audited_as() for action in program.actions if action.slug == "leave"]
    entries = AuditEntry.objects.filter(account__in=linked_ids(account), actor=login, what__in=endings)
    last = entries.order_by("pk").last()
    return timezone.localdate(last.made_at) if last else None


@repairs
def _unlink_their_moves(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    """The homes that they moved this service to go on sharing with each other, and no longer with this one."""
    moved_to = login.applications.exclude(moving_from=None).values("account")
    theirs = (
        MoveLink.objects.filter(account__in=moved_to).filter(account__in=linked_ids(account)).exclude(account=account)
    )
    their_ids = sorted(theirs.values_list("account", flat=True))
    if their_ids:
        MoveLink.objects.filter(account__in=their_ids).update(first_account=their_ids[0])
        yield _("The address that it moved this service to no longer shares your protections.")
