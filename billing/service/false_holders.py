"""Undoing the stops and moves of a login that was not the customer's."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.announcing import ANSWERED
from accounts.claims.models import Claim
from accounts.claims.repairs import repairs, repairs_once_confirmed, repairs_while_in_doubt
from accounts.customers.models import FAR_FUTURE, Customer, ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience, Notice
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.bills.drafting import Draft
from billing.ledger.posting import has_had_final_bill
from billing.service.displacing import call_off_own_stop
from billing.service.models import Application, Displacement
from billing.service.moving_out import move_out, stop_date_set_by

_REASON = "The login that asked for it may not have been the customer's"


@repairs_while_in_doubt
def _call_off_their_stop(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    stop_date = stop_date_set_by(account, login)
    if stop_date is None:
        return
    if call_off_own_stop(account, today, _REASON):
        account.claims.filter(user=login, status=Claim.Status.DISPUTED).update(stop_date=stop_date)
        yield say(_("The stop that was set for %(stop_date)s is called off."), stop_date=stop_date)
    else:
        yield _too_late(stop_date)


@repairs
def _take_this_service_out_of_their_move(account: ServiceAccount, login: User, today: date) -> Iterable[str]:
    """A move that is waiting would stop this service when it was granted. It stays as a plain application."""
    waiting = login.applications.filter(moving_from=account, status=Application.Status.WAITING)
    waiting.update(moving_from=None, stop_date=None)
    return ()


def _too_late(stop_date: date) -> str:
    told = _("That login had this service stop on %(stop_date)s. If you still live there, call us today.")
    return say(told, stop_date=stop_date)


@repairs
def _write_to_the_home_that_they_closed(account: ServiceAccount, login: User, today: date) -> Iterable[str]:
    """Other letters keep away from a home that was left, but the customer may never have left this one."""
    stop_date = stop_date_set_by(account, login)
    if stop_date and account.is_a_home_left(account.postal_address):
        subject = _("We took a login off your account")
        letter = Message(ANSWERED, subject, [_too_late(stop_date)], audience=Audience.HOLDER)
        notify(account, letter, today, Notice.Channel.LETTER)
    return ()


@repairs_once_confirmed
def _set_their_stop_again(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    claims = account.claims.filter(user=login)
    stop_date = claims.exclude(stop_date=None).values_list("stop_date", flat=True).first()
    if stop_date is None:
        return
    claims.update(stop_date=None)
    if stop_date < account.service.end and not has_had_final_bill(account):
        move_out(account, stop_date, login, today, "The claim was confirmed")
        yield say(_("The stop that you asked for is set again, for %(stop_date)s."), stop_date=stop_date)
    else:
        account.displacements.filter(status=Displacement.Status.ENDING).update(own_move_out_date=stop_date)


@repairs
def _part_from_their_accounts(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    """What they opened in the customer's name shares the customer's record, and so would be sent its mail."""
    theirs = list(_opened_by(login).filter(customer=account.customer_id).exclude(pk=account.pk))
    if not theirs:
        return
    own_record = Customer.objects.create(name=account.customer.name, kind=account.customer.kind, email=login.email)
    for opened in theirs:
        opened.customer = own_record
        opened.save(update_fields=["customer"])
        record(opened, None, f"Parted from the customer of account {account}", _REASON)
    forwarded = account.customer.accounts.filter(mailing_address__in=[opened.postal_address for opened in theirs])
    for each in forwarded:
        each.mailing_address = ""
        each.save(update_fields=["mailing_address"])
        record(each, None, "Stopped sending its mail on", _REASON)
    yield _("That login started service in your name at another address. It is no longer part of your record.")


def _opened_by(login: User) -> QuerySet[ServiceAccount]:
    return ServiceAccount.objects.locked().filter(pk__in=login.applications.values("account"))


@hooks.register
class DisputedStops(hooks.Hooks):
    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        """A bill for days after a stop that was called off would keep that stop from being set again."""
        for draft in drafts:
            if draft.account.unconfirmed_to_date != FAR_FUTURE or draft.replaces:
                continue
            disputed = draft.account.claims.filter(status=Claim.Status.DISPUTED)
            claim = disputed.filter(stop_date__lt=draft.rated.period.end).first()
            if claim:
                told = f"Its login asked to stop before this period ended. Decide {claim} first."
                raise Refusal("claim_disputed", told)
