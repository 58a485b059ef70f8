"""How anything beyond plain billing takes part in it: programs, and billing's own plans such as deposits.

Subclass `Hooks`, override what you need, and decorate with `@register`. Each hook runs inside the caller's
transaction, with the account locked unless it only reads. Those that take many accounts should make few queries.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

if TYPE_CHECKING:
    from accounts.customers.models import ServiceAccount
    from accounts.notices.compose import Message
    from billing.bills.drafting import Draft
    from billing.bills.models import Bill
    from billing.daily.chores import Chore
    from billing.payments.models import Payment


class Hold(NamedTuple):
    """A reason that service may not be cut off today."""

    code: str
    reason: str
    # Whether it also brings back service that is already off.
    restores: bool = False


class Alert(NamedTuple):
    """Something for the top of the home page."""

    level: Literal["error", "warning", "info"]
    text: str
    link: str = ""
    link_text: str = ""


class Hooks:
    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        """After rating: add extras that change the amount to pay, and remarks to print."""

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        """The bills and their ledger entries now exist."""

    def payment_changed(self, payment: Payment, today: date) -> None:
        """It was submitted, posted, failed or returned."""

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        """What it owes, or what protects it, may be different now."""

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        return ()

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        return ()

    def cut_off_notice_sent(self, account: ServiceAccount, message: Message, today: date) -> None:
        """For sending copies."""

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        return ()

    def chores(self) -> Iterable[Chore]:
        return ()


everyone: list[Hooks] = []
H = TypeVar("H", bound=type[Hooks])


def register(hooks: H) -> H:
    everyone.append(hooks())
    return hooks


def reconsider(account: ServiceAccount, today: date) -> None:
    for each in everyone:
        each.account_changed(account, today)
