"""One household's rows, as plain values. No method or property of a model is used."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from django.apps import apps
from django.db.models import Value

from lives.wording import Told

CENTRAL = ZoneInfo("America/Chicago")
Row = TypeVar("Row")


def local_date(at: datetime) -> date:
    return at.astimezone(CENTRAL).date()


@dataclass(frozen=True)
class Account:
    id: int
    premises_id: int
    customer__kind: str
    move_in_date: date
    move_out_date: date | None

    @property
    def is_home(self) -> bool:
        return self.customer__kind == "residential"

    def serves(self, day: date) -> bool:
        return self.move_in_date <= day < (self.move_out_date or date.max)


@dataclass(frozen=True)
class Entry:
    id: int
    account_id: int
    kind: str
    plan: str
    amount: Decimal
    against_id: int | None
    posted_at: datetime

    @cached_property
    def posted_date(self) -> date:
        return local_date(self.posted_at)


@dataclass(frozen=True)
class Bill:
    id: int
    account_id: int
    start_date: date
    end_date: date
    issue_date: date
    due_date: date
    replaces_id: int | None
    total: Decimal
    estimated_wh: int
    on_paper: bool


@dataclass(frozen=True)
class Payment:
    account_id: int
    amount: Decimal
    channel: str
    status: str
    paid_date: date


@dataclass(frozen=True)
class Refund:
    account_id: int
    amount: Decimal
    status: str
    refund_date: date


@dataclass(frozen=True)
class Mark:
    account_id: int
    due_date: date
    amount: Decimal


@dataclass(frozen=True)
class CutOff:
    id: int
    account_id: int
    notice_date: date
    amount: Decimal
    letter_id: int
    is_prepaid: bool
    disconnected_date: date | None
    was_in_error: bool
    closed_date: date | None


@dataclass(frozen=True)
class Agreement:
    account_id: int
    status: str
    began_in_error: bool
    start_date: date
    end_date: date | None

    def covers(self, day: date) -> bool:
        return self.start_date < day < (self.end_date or date.max)


@dataclass(frozen=True)
class Deposit:
    account_id: int
    amount: Decimal
    basis: str
    required_date: date
    closed_date: date | None

    @property
    def is_for_cause(self) -> bool:
        """Whether it was asked for because of how they had paid."""
        return not any(reason in self.basis for reason in ("new service", "Staff ask for one"))


@dataclass(frozen=True)
class Dispute:
    account_id: int
    amount: Decimal
    opened_date: date
    closed_date: date | None


@dataclass(frozen=True)
class Plan:
    account_id: int
    start_date: date | None
    end_date: date | None

    def covers(self, day: date) -> bool:
        return self.start_date is not None and self.start_date <= day < (self.end_date or date.max)


@dataclass(frozen=True)
class MeterRequest:
    account_id: int
    fee_end_date: date | None


@dataclass(frozen=True)
class Subscription:
    account_id: int
    end_date: date | None


@dataclass(frozen=True)
class Credit:
    amount: Decimal


@dataclass(frozen=True)
class FailedChore:
    account_id: int
    chore: str
    problem: str
    opened_date: date


class Rows:
    """Each table is read when it is first wanted, oldest row first."""

    def __init__(self, account_ids: list[int]) -> None:
        self.account_ids = list(account_ids)

    def _table(self, model: str, shape: type[Row], key: str = "account") -> list[Row]:
        described: Any = shape
        table = apps.get_model(model)
        found = table._base_manager.filter(**{f"{key}__in": self.account_ids}).order_by("pk")
        if shape is Agreement and not hasattr(table, "began_in_error"):
            # Release b5312cf excused none.
            found = found.annotate(began_in_error=Value(False))
        return [shape(*row) for row in found.values_list(*(each.name for each in fields(described)))]

    @cached_property
    def accounts(self) -> list[Account]:
        return self._table("accounts.ServiceAccount", Account, key="pk")

    @cached_property
    def notices(self) -> list[Told]:
        return self._table("accounts.Notice", Told)

    @cached_property
    def entries(self) -> list[Entry]:
        return self._table("billing.LedgerEntry", Entry)

    @cached_property
    def bills(self) -> list[Bill]:
        return self._table("billing.Bill", Bill)

    @cached_property
    def payments(self) -> list[Payment]:
        return self._table("billing.Payment", Payment)

    @cached_property
    def refunds(self) -> list[Refund]:
        return self._table("billing.Refund", Refund)

    @cached_property
    def marks(self) -> list[Mark]:
        return [mark for mark in self._table("billing.LatePayment", Mark) if mark.amount > 0]

    @cached_property
    def cut_offs(self) -> list[CutOff]:
        return self._table("billing.CutOff", CutOff)

    @cached_property
    def agreements(self) -> list[Agreement]:
        return self._table("billing.Agreement", Agreement)

    @cached_property
    def deposits(self) -> list[Deposit]:
        return self._table("billing.Deposit", Deposit)

    @cached_property
    def disputes(self) -> list[Dispute]:
        return self._table("billing.Dispute", Dispute)

    @cached_property
    def prepaid_plans(self) -> list[Plan]:
        return self._table("programs.PowerPayPlan", Plan)

    @cached_property
    def meter_requests(self) -> list[MeterRequest]:
        return self._table("programs.MeterOptOut", MeterRequest)

    @cached_property
    def green_subscriptions(self) -> list[Subscription]:
        return self._table("programs.GreenSubscription", Subscription)

    @cached_property
    def net_billing_credits(self) -> list[Credit]:
        return self._table("programs.NetBillingCredit", Credit)

    @cached_property
    def failed_chores(self) -> list[FailedChore]:
        return self._table("billing.DailyException", FailedChore)

    def origin_of(self, entry: Entry) -> Entry:
        """The entry that a reversal undoes, or else the entry itself."""
        while entry.kind == "reversal" and entry.against_id:
            entry = self._entries_by_id[entry.against_id]
        return entry

    @cached_property
    def _entries_by_id(self) -> dict[int, Entry]:
        return {entry.id: entry for entry in self.entries}

    def net(self, *kinds: str, plan: str = "", account_id: int | None = None) -> Decimal:
        """The sum of the entries of those kinds, less what has been reversed."""
        total = Decimal(0)
        for entry in self.entries:
            origin = self.origin_of(entry)
            if origin.kind in kinds and origin.plan.startswith(plan) and account_id in (None, entry.account_id):
                total += entry.amount
        return total

    def balance(self, account_id: int, day: date) -> Decimal:
        """As the ledger had it when that day ended."""
        own = (entry for entry in self.entries if entry.account_id == account_id)
        return sum((entry.amount for entry in own if entry.posted_date <= day), Decimal(0))

    def told(self, account_id: int, *kinds: str) -> list[Told]:
        own = (notice for notice in self.notices if notice.account_id == account_id and notice.is_to_customer)
        return [notice for notice in own if notice.kind in kinds]

    def is_prepaid(self, account_id: int, day: date) -> bool:
        return any(plan.account_id == account_id and plan.covers(day) for plan in self.prepaid_plans)
