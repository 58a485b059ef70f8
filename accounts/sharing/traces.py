"""What one person has set up on an account, which must not outlive their access to it.

Any app that lets a person leave something behind registers a finder for it with `@finds_traces`.
"""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple

from django.db import models

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class TraceKind(models.TextChoices):
    AUTOPAY = "autopay"
    SAVED_METHOD = "saved_method"
    PAYMENT = "payment"
    MAILING_ADDRESS = "mailing_address"
    PHONE = "phone"
    THIRD_PARTY = "third_party"
    USAGE_KEY = "usage_key"
    REQUEST = "request"
    FEE = "fee"


class Trace(NamedTuple):
    kind: TraceKind
    # A whole sentence for the holder, which is true both before and after: "Autopay from their card stops."
    text: str
    # It is given who ended the access, and the day. It runs with the account locked.
    undo: Callable[[User | None, date], None]


Finder = Callable[[ServiceAccount, User], Iterable[Trace]]
_finders: list[Finder] = []


def finds_traces(finder: Finder) -> Finder:
    _finders.append(finder)
    return finder


def traces_of(account: ServiceAccount, person: User) -> list[Trace]:
    return [trace for finder in _finders for trace in finder(account, person)]


def undo_traces(account: ServiceAccount, person: User, by: User | None, today: date) -> list[Trace]:
    traces = traces_of(account, person)
    for trace in traces:
        trace.undo(by, today)
    return traces
