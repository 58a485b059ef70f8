"""Undoing the stops and moves of a login that was not the customer's."""

from collections.abc import Iterator
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.claims.repairs import repairs, repairs_while_in_doubt
from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from accounts.sentences import say
from billing.ledger.posting import has_had_final_bill
from billing.service.models import Application
from billing.service.moving_out import move_out, next_start_date, was_stopped_by

_REASON = "The login that asked for it may not have been the customer's"


@repairs_while_in_doubt
def _call_off_their_stop(account: ServiceAccount, login: User, today: date) -> Iterator[str]:
    # A move that is waiting would stop this service when it was granted. It stays as a plain application.
    waiting = login.applications.filter(moving_from=account, status=Application.Status.WAITING)
    waiting.update(moving_from=None, stop_date=None)
    if not was_stopped_by(account, login):
        return
    stop_date = account.move_out_date
    if has_had_final_bill(account) or next_start_date(account):
        told = _("That login had this service stop on %(stop_date)s. If you still live there, call us today.")
    else:
        move_out(account, None, None, today, _REASON)
        told = _("The stop that was set for %(stop_date)s is called off.")
    yield say(told, stop_date=stop_date)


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
