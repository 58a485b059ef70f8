"""What the protections for homes share."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import Customer, ServiceAccount
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.collections.debts import collectible


def is_home(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.RESIDENTIAL


def only_for_homes(account: ServiceAccount) -> Iterator[Refusal]:
    if not is_home(account):
        yield Refusal("homes_only", "This protection is for homes.")


def what_a_hold_means(account: ServiceAccount, through: date, today: date) -> str:
    owed = collectible(account, today)
    if owed:
        told = _(
            "It is free. Your %(past_due)s that is past due would still be owed, but we could not cut you off "
            "through %(protected_through)s."
        )
        return say(told, past_due=owed, protected_through=through)
    told = _("It is free. Your bills would not change, but we could not cut you off through %(protected_through)s.")
    return say(told, protected_through=through)


def protected_through(last_date: date) -> str:
    return say(_("Your service is protected through %(protected_through)s."), protected_through=last_date)
