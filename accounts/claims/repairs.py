"""Putting right what only a holder can do, when a login turns out not to have been the customer's.

Any app that lets a holder do such a thing registers a repair for it with `@repairs`.
"""

from collections.abc import Callable, Iterable
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User

# It is given the locked account, the login and the day. It yields what to tell the customer.
Repair = Callable[[ServiceAccount, User, date], Iterable[str]]
_repairs: list[Repair] = []
_precautions: list[Repair] = []
_amends: list[Repair] = []


def repairs(repair: Repair) -> Repair:
    _repairs.append(repair)
    return repair


def repairs_while_in_doubt(repair: Repair) -> Repair:
    """This one cannot wait for an agent to decide, so it is made as soon as the claim is disputed."""
    _precautions.append(repair)
    return repairs(repair)


def repairs_once_confirmed(repair: Repair) -> Repair:
    """This one takes back a precaution, once the login has proved to be the customer's after all."""
    _amends.append(repair)
    return repair


def make_amends(account: ServiceAccount, login: User, today: date) -> list[str]:
    return [told for repair in _amends for told in repair(account.lock(), login, today)]


def take_precautions(account: ServiceAccount, login: User, today: date) -> list[str]:
    return [told for repair in _precautions for told in repair(account.lock(), login, today)]


def repair_all(account: ServiceAccount, login: User, today: date) -> list[str]:
    return [told for repair in _repairs for told in repair(account.lock(), login, today)]
