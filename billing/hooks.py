"""How anything beyond plain billing takes part in it: programs, and billing's own plans such as deposits.

Subclass `Hooks`, override what you need, and decorate with `@register`. Each hook runs inside the caller's
transaction, with the account locked unless it only reads. Those that take many accounts should make few queries.

The programs are asked first, by the name of their folder, and then billing's own as `billing/apps.py` lists them.
docs/ledger.md says who answers each.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, TypeVar

from django.db.models import Model, QuerySet, Value

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.lookups import Among
from accounts.notices.compose import Message
from accounts.periods import Period
from accounts.prepared import prepared
from accounts.refusals import Refusal
from accounts.remembering import remembered
from billing.chores import Chore
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.lines import cents
from billing.rating.schedules import Terms

logger = logging.getLogger(__name__)

# These classes belong to folders above this module. Whoever overrides a hook names the real ones.
Draft: TypeAlias = Any
Bill: TypeAlias = Any
Payment: TypeAlias = Any
LedgerEntry: TypeAlias = Any

# One change can bring on a chain of others: a fee, then an agreement, a cut-off, its fee and a deposit.
MOST_PASSES = 8


class Withheld(NamedTuple):
    """An amount that the customer may hold back, with no fee and no cut-off."""

    amount: Decimal
    # It comes off what is due from this date on.
    due_date: date
    first_date: date
    # The day by which it must be paid after all, once there is one.
    last_date: date | None
    # Whether it is of a prepaid account's statement, and not of an ordinary bill.
    is_prepaid: bool


class FeeTooHigh(NamedTuple):
    fee: LedgerEntry
    # What is left of it, after anything by which it has been lowered already.
    charged: Decimal
    right: Decimal


class Uncleared(NamedTuple):
    amount: Decimal
    # The day on which it will have cleared, where that is known.
    clear_date: date | None


class Prepayment(NamedTuple):
    """The debt that a prepaid account has set aside, and the share of each top-up that repays it."""

    debt: Decimal
    percent: int

    def share_of(self, top_up: Decimal) -> Decimal:
        return min(cents(top_up * self.percent / 100), self.debt)


class Hold(NamedTuple):
    """A reason that service may not be cut off today."""

    code: str
    reason: str
    # Whether it also brings back service that is already off.
    restores: bool = False
    # The last day that it holds, where that is known. A notice names no earlier day.
    last_date: date | None = None
    # Whether the debt is about to be dealt with, so that no notice goes and no agreement breaks meanwhile.
    pauses_collection: bool = False


class AlertKind(StrEnum):
    """What an alert is about, so that an app can choose its own screen for it."""

    ADVANCE = "advance"
    AGREEMENT = "agreement"
    AGREEMENT_BEHIND = "agreement_behind"
    AID = "aid"
    AMP = "amp"
    AUTOPAY = "autopay"
    CURTAILMENT_ATTESTATION = "curtailment_attestation"
    CURTAILMENT_EVENT = "curtailment_event"
    DEAD_ADDRESS = "dead_address"
    DEPOSIT = "deposit"
    DISPUTE = "dispute"
    GENERATION_AGREEMENT = "generation_agreement"
    GENERATION_CREDIT = "generation_credit"
    GREEN_ENERGY = "green_energy"
    MEDICAL = "medical"
    OLDER_ADULT = "older_adult"
    PAYMENT_DELAYED = "payment_delayed"
    PAYMENT_FAILED = "payment_failed"
    PAYMENT_ON_ITS_WAY = "payment_on_its_way"
    PAYMENT_UNVERIFIED = "payment_unverified"
    POWERPAY = "powerpay"
    SERVICE_ENDING = "service_ending"
    SAFETY_SHUTOFF = "safety_shutoff"
    UNDERCHARGE = "undercharge"
    OTHER = "other"


MEDICAL_ALERTS = (AlertKind.MEDICAL, AlertKind.OLDER_ADULT)


class Alert(NamedTuple):
    """Something for the top of the home page."""

    level: Literal["error", "warning", "info"]
    text: str
    link: str = ""
    link_text: str = ""
    kind: AlertKind = AlertKind.OTHER


class Card(NamedTuple):
    template: str
    context: Mapping[str, object]


class Hooks:
    # If any are named, rating, bills, statements and Home skip these hooks for an account that has no row in them.
    only_with: ClassVar[tuple[type[Model], ...]] = ()

    # Pricing

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        """Before rating, for bills, comparisons and charts alike: replace an account's facts, to add lines say.

        A comparison asks about twelve periods, so read with `rows_of` or something else that is `remembered`.
        """

    def quote_settings(self) -> Mapping[str, Callable[[Facts, str], Facts]]:
        """More keys for `quote --set`."""
        return {}

    # The statement. Every answer counts, and they are given by account id.

    def withheld(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, Withheld]]:
        """What may be held back, now or in the past."""
        return ()

    def on_its_way(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, Decimal]]:
        """Money that has been paid and is not yet on the ledger."""
        return ()

    def not_yet_counted(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, Uncleared]]:
        """Payments that do nothing about a cut-off until they have cleared."""
        return ()

    def prepayments(self, accounts: Collection[ServiceAccount]) -> Mapping[int, Prepayment]:
        """The terms of those that pay in advance. By default they have no debt set aside."""
        return dict.fromkeys(self.prepaid(accounts), Prepayment(debt=Decimal("0.00"), percent=0))

    def prepaid(self, accounts: Collection[ServiceAccount]) -> Iterable[int]:
        """Those that pay in advance: they get statements, and no late fees, reminders or ordinary notices."""
        return ()

    def expects_payment(self, account: ServiceAccount) -> bool:
        """True if paying more than is owed is the normal thing for this account."""
        return False

    # Pages and rules. For `objections` and `home_card`, the first answer wins.

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        """Lines for the top of the home page."""
        return ()

    def next_bill_extras(self, account: ServiceAccount, charges: Decimal) -> Iterable[tuple[str, Decimal]]:
        """What `add_to_bills` would add to the next bill if it came to these charges, each with its description."""
        return ()

    def objections(self, account: ServiceAccount, trait: str, today: date) -> Iterable[Refusal]:
        """Why the account may not take this on: "autopay", "agreement", "deposit", or a trait of a rate."""
        return ()

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """True if this change in a past bill's prices cannot simply be put on the next bill. Any True counts."""
        return False

    def fees_too_high(self, book: Book, accounts: Collection[ServiceAccount]) -> Iterable[FeeTooHigh]:
        """Fees that are on no price list, and that this edition of the book would have made lower."""
        return ()

    def home_card(self, account: ServiceAccount, today: date) -> Card | None:
        """Something to stand in place of the amount due."""
        return None

    # Events, in the order in which they follow one another.

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        """After rating: add extras that change the amount to pay, and remarks to print."""

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        """The bills and their ledger entries now exist. Anything posted here is still in the bill's statement."""

    def payment_changed(self, payment: Payment, today: date) -> None:
        """It was submitted, posted, failed or returned."""

    def due_date_moved(self, account: ServiceAccount, from_date: date, to_date: date, today: date) -> None:
        """What was due on one day has been put off to another."""

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        """Bring your part of the account to where the facts say that it should stand.

        Go by the facts, not by what has just happened. Write an audit entry for each change, and do nothing when
        nothing needs doing: `reconsider` asks again until nobody changes anything.
        """

    # Cut-offs. Every answer counts.

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        """Reasons that service may not be cut off. Asked before each notice, order and release."""
        return ()

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        """Steps that would really stop it. Their text is printed in letters too."""
        return ()

    def cut_off_notice_sent(self, account: ServiceAccount, message: Message, today: date) -> None:
        """For sending copies."""

    # Moves, and the daily task.

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        """What a customer should know before they close the account."""
        return ()

    def protections(self, account: ServiceAccount, today: date) -> Iterable[str]:
        """For staff: the name of each protection that would be lost if the account were closed."""
        return ()

    def moving(self, old: ServiceAccount, new: ServiceAccount | None, today: date) -> Iterable[str]:
        """For a move's preview: what would or would not carry over. `new` is unsaved, or None if staff must look."""
        return ()

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        """Carry over whatever can move, and say what did or did not."""
        return ()

    def chores(self) -> Iterable[Chore]:
        """Daily work. It runs by each chore's turn, and within a turn in the order of the hooks."""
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
    """Bring an account to where it should stand. Call this last in any operation that changes a fact about it."""
    latest_change = account.audit_entries.order_by("-pk").values_list("pk", flat=True)
    before = latest_change.first()
    for _ in range(MOST_PASSES):
        for each in everyone:
            each.account_changed(account, today)
        after = latest_change.first()
        if after == before:
            return
        before = after
    # The payment or correction that led here must still be posted.
    logger.error("Account %s was still changing after %s passes", account.pk, MOST_PASSES)


def prepaid(accounts: Collection[ServiceAccount]) -> set[int]:
    return {pk for each in everyone for pk in each.prepaid(accounts)}


def is_collection_paused(account: ServiceAccount, today: date) -> bool:
    return any(hold.pauses_collection for each in concerned_with(account) for hold in each.holds(account, today))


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
