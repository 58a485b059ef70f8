"""How anything beyond plain billing takes part in it: programs, and billing's own plans such as deposits.

Subclass `Hooks`, override what you need, and decorate with `@register`. Each hook runs inside the caller's
transaction, with the account locked unless it only reads. Those that take many accounts should make few queries.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeVar

from django.db.models import Model, QuerySet, Value

from accounts.lookups import Among
from accounts.prepared import prepared
from accounts.remembering import remembered

if TYPE_CHECKING:
    from accounts.customers.models import ServiceAccount
    from accounts.logins.models import User
    from accounts.notices.compose import Message
    from accounts.periods import Period
    from accounts.refusals import Refusal
    from billing.bills.drafting import Draft
    from billing.bills.models import Bill
    from billing.chores import Chore
    from billing.payments.models import Payment
    from billing.rating.facts import Facts
    from billing.rating.schedules import Terms


class Hold(NamedTuple):
    """A reason that service may not be cut off today."""

    code: str
    reason: str
    # Whether it also brings back service that is already off.
    restores: bool = False
    # The last day that it holds, where that is known. A notice names no earlier day.
    last_date: date | None = None


class Alert(NamedTuple):
    """Something for the top of the home page."""

    level: Literal["error", "warning", "info"]
    text: str
    link: str = ""
    link_text: str = ""


class Card(NamedTuple):
    template: str
    context: Mapping[str, object]


class Hooks:
    # If any are named, rating, bills and the home page skip these hooks for an account that has no row in them.
    only_with: ClassVar[tuple[type[Model], ...]] = ()

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        """Before rating, for bills, comparisons and charts alike: replace an account's facts, to add lines say.

        A comparison asks about twelve periods, so read with `rows_of` or something else that is `remembered`.
        """

    def quote_settings(self) -> Mapping[str, Callable[[Facts, str], Facts]]:
        """More keys for `quote --set`."""
        return {}

    def prepaid(self, accounts: Collection[ServiceAccount]) -> Iterable[int]:
        """Those that pay in advance: they get statements, and no late fees, reminders or ordinary notices."""
        return ()

    def expects_payment(self, account: ServiceAccount) -> bool:
        """True if paying more than is owed is the normal thing for this account."""
        return False

    def objections(self, account: ServiceAccount, trait: str, today: date) -> Iterable[Refusal]:
        """Why the account may not take this on: "autopay", "agreement", "deposit", or a trait of a rate."""
        return ()

    def home_card(self, account: ServiceAccount, today: date) -> Card | None:
        """Something to stand in place of the amount due."""
        return None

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

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        """What a customer should know before they close the account."""
        return ()

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        """Carry over whatever can move, and say what did or did not."""
        return ()

    def chores(self) -> Iterable[Chore]:
        return ()

    def moving(self, old: ServiceAccount, new: ServiceAccount | None, today: date) -> Iterable[str]:
        """For a move's preview: what would or would not carry over. `new` is unsaved, or None if staff must look."""
        return ()

    def protections_in_summary(self, account: ServiceAccount, terms: Terms) -> Iterable[str]:
        """Paragraphs for the yearly summary. It is asked about each account of a batch, so it must make no query."""
        return ()


everyone: list[Hooks] = []
H = TypeVar("H", bound=type[Hooks])
M = TypeVar("M", bound=Model)
T = TypeVar("T")


def register(hooks: H) -> H:
    everyone.append(hooks())
    return hooks


def rows_of(model: type[M], accounts: Iterable[ServiceAccount]) -> list[M]:
    """All that these accounts have in one table."""
    return _reader_of(model)(tuple(account.pk for account in accounts))


@cache
def _reader_of(model: type[Model]) -> Callable[[tuple[int, ...]], list[Any]]:
    return prepared(lambda account_ids: model._default_manager.filter(Among("account", account_ids)))


@prepared
def _involved(account_ids: tuple[int, ...]) -> QuerySet[Model, tuple[int, int]]:
    """Pairs of a place in `everyone` and an account."""
    first, *rest = (
        model._default_manager.filter(Among("account", account_ids)).order_by().values_list(Value(place), "account")
        for place, each in enumerate(everyone)
        for model in each.only_with
    )
    return first.union(*rest, all=True)


def concerned(subjects: Mapping[int, T]) -> list[tuple[Hooks, list[T]]]:
    """Each set of hooks with those of the subjects, given by account id, that it has a use for. One query tells."""
    involved = defaultdict(set)
    for place, pk in _involved(tuple(subjects)):
        involved[place].add(pk)
    return [
        (each, [subject for pk, subject in subjects.items() if not each.only_with or pk in involved[place]])
        for place, each in enumerate(everyone)
        if not each.only_with or place in involved
    ]


@remembered
def concerned_with(account: ServiceAccount) -> list[Hooks]:
    return [each for each, _ in concerned({account.pk: account})]


def reconsider(account: ServiceAccount, today: date) -> None:
    for each in everyone:
        each.account_changed(account, today)


def prepaid(accounts: Collection[ServiceAccount]) -> set[int]:
    return {pk for each in everyone for pk in each.prepaid(accounts)}


def quote_settings() -> dict[str, Callable[[Facts, str], Facts]]:
    return {key: apply for each in everyone for key, apply in each.quote_settings().items()}


def alerts(account: ServiceAccount, today: date) -> list[Alert]:
    return [alert for each in concerned_with(account) for alert in each.alerts(account, today)]


def objection(account: ServiceAccount, traits: Iterable[str], today: date) -> Refusal | None:
    return next(
        (found for trait in traits for each in everyone for found in each.objections(account, trait, today)), None
    )


def require_no_objection(account: ServiceAccount, trait: str, today: date) -> None:
    if refusal := objection(account, [trait], today):
        raise refusal


def home_card(account: ServiceAccount, today: date) -> Card | None:
    return next(filter(None, (each.home_card(account, today) for each in concerned_with(account))), None)
