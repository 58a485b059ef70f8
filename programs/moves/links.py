"""Which accounts are one customer's, from move to move.

A protection is stored once, on the account where it was asked for, and every linked account reads that same row.
Nothing is copied, so nothing can fall out of step. A link outlasts a move that is called off: what was asked for at
the address that they never moved to still protects them at the one where they stayed.
"""

from datetime import date
from typing import Any

from django.db.models import QuerySet

from accounts.customers.models import Customer, ServiceAccount
from programs.moves.models import MoveLink


def link(old: ServiceAccount, new: ServiceAccount) -> None:
    old_link, _ = MoveLink.objects.get_or_create(account=old, defaults={"first_account": old})
    MoveLink.objects.get_or_create(account=new, defaults={"first_account_id": old_link.first_account_id})


def linked_ids(account: ServiceAccount, *, homes_only: bool = False) -> QuerySet[Any]:
    """A subquery for this account and those linked to it. With `homes_only`, a business shares with no other."""
    links = MoveLink.objects.all()
    if homes_only:
        links = links.filter(account__customer__kind=Customer.Kind.RESIDENTIAL)
    first_account = links.filter(account=account.pk).values("first_account")
    others = links.filter(first_account__in=first_account).values("account")
    # This is a union because no index can serve an OR across two tables.
    return ServiceAccount.objects.filter(pk=account.pk).values("pk").union(others, all=True)


def lock_linked(account: ServiceAccount) -> list[ServiceAccount]:
    """Lock them all together, in the order that batches use, so that changes at two addresses never interleave."""
    return list(ServiceAccount.objects.locked().filter(pk__in=linked_ids(account)))


def open_linked(account: ServiceAccount, today: date, *, homes_only: bool = False) -> list[ServiceAccount]:
    """Those that have service now or are yet to start, earliest first."""
    linked = ServiceAccount.objects.whole().filter(pk__in=linked_ids(account, homes_only=homes_only))
    return list(linked.not_withdrawn().exclude(move_out_date__lte=today).order_by("move_in_date", "pk"))


def present_account(account: ServiceAccount, today: date, *, homes_only: bool = False) -> ServiceAccount:
    """Where the customer is to be reached: here while this account is open, and then where they went."""
    still_open = open_linked(account, today, homes_only=homes_only)
    if account in still_open or not still_open:
        return account
    return still_open[0]
