"""Passing a vacated rental to its owner. It is done once the day has come, so a tenant can change it until then."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.answering import hand_on
from accounts.customers.models import Premises, ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.sentences import say
from billing import hooks
from billing.chores import Chore, Turn, one_by_one
from billing.service.models import LeaveOnAgreement

OPENED = "Opened under a Leave-On Agreement"


def _covering(day: object) -> QuerySet[LeaveOnAgreement]:
    return LeaveOnAgreement.objects.filter(Q(end_date=None) | Q(end_date__gt=day), Q(start_date__lte=day))


def is_between_tenants(account: ServiceAccount, day: date) -> bool:
    """Only an account that the agreement opened, so never an owner's own home."""
    is_covered = _covering(day).filter(premises=account.premises_id, landlord=account.customer).exists()
    return is_covered and account.audit_entries.filter(what=OPENED).exists()


def _vacated(today: date) -> QuerySet[ServiceAccount]:
    covered = (
        _covering(OuterRef("move_out_date"))
        .filter(premises=OuterRef("premises"))
        .exclude(landlord=OuterRef("customer"))
    )
    followed = ServiceAccount.objects.not_withdrawn().filter(
        premises=OuterRef("premises"), move_in_date=OuterRef("move_out_date")
    )
    return (
        ServiceAccount.objects.not_withdrawn()
        .filter(Exists(covered), ~Exists(followed), move_out_date__lte=today)
        .annotate(account=F("pk"))
    )


def _pass_to_landlord(left: ServiceAccount, today: date) -> None:
    premises = Premises.objects.select_for_update(no_key=True).get(pk=left.premises_id)
    if not (left.move_out_date and _vacated(today).filter(pk=left.pk).exists()):
        return
    landlord = _covering(left.move_out_date).filter(premises=premises)[0].landlord
    following = (
        premises.accounts.not_withdrawn().filter(move_in_date__gt=left.move_out_date).order_by("move_in_date").first()
    )
    usual = landlord.accounts.open_first().first()
    account = ServiceAccount.objects.create(
        customer=landlord,
        premises=premises,
        owner=usual.owner if usual else None,
        unconfirmed_to_date=usual.unconfirmed_to_date if usual else None,
        mailing_address=usual.postal_address if usual else "",
        move_in_date=left.move_out_date,
        move_out_date=following.move_in_date if following else None,
        read_day=left.read_day,
    )
    record(account, None, OPENED)
    if usual:
        hand_on(usual, account)
    is_yours = _("Under your Leave-On Agreement it is yours from %(start_date)s, until the next tenant's starts.")
    told = [say(is_yours, start_date=account.move_in_date)]
    notify(
        account,
        Message("leave_on", f"Service at {premises.street} is now in your name", told, account.url("home")),
        today,
    )


@hooks.register
class LeaveOn(hooks.Hooks):
    def chores(self) -> Iterable[Chore]:
        yield Chore("Leave-On Agreements", Turn.CHARGE, _vacated, one_by_one(_pass_to_landlord))
