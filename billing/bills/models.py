from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Self

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.append_only import AppendOnly, AppendOnlyQuerySet
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import Month, Period
from billing.bills.metering import MeterLine
from billing.fields import money_field
from billing.ledger.statement import Part, Statement
from billing.rating.facts import Facts
from billing.rating.lines import Line

# The key, in a bill's details, of the last day before a late fee. It is there only if that is not the due date.
LATE_FEE_DATE = "late_fee_date"


# A batch's bills share a few dozen periods between them.
@lru_cache(maxsize=4096)
def billed_period(start: date, end: date, billing_month: str) -> Period:
    return Period.for_month(start, end, Month.parse(billing_month))


class BillRun(models.Model):
    """Bills every period that ended on or before `read_date`. Its batches say how far it has got."""

    read_date = models.DateField()
    read_day = models.PositiveSmallIntegerField("only cycle", null=True)
    is_scheduled = models.BooleanField("started by the schedule", default=False)
    is_trial = models.BooleanField("trial", default=False, db_default=False, help_text="A trial issues nothing.")
    started_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["read_date"], condition=Q(is_scheduled=True), name="one_scheduled_run_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{'Trial' if self.is_trial else 'Bill'} run {self.pk}, to {self.read_date}"


class BillBatch(models.Model):
    run = models.ForeignKey(BillRun, models.PROTECT, related_name="batches")
    account_ids = models.JSONField()
    size = models.PositiveIntegerField()
    billed = models.PositiveIntegerField(default=0)
    held = models.PositiveIntegerField(default=0)
    finished_at = models.DateTimeField(null=True)
    # What a trial found, as `trials` keeps it.
    findings = models.JSONField(null=True)

    class Meta:
        indexes = [models.Index(fields=["run"], condition=Q(finished_at=None), name="batches_unfinished")]

    def __str__(self) -> str:
        return f"Batch {self.pk}"


class BillQuerySet(AppendOnlyQuerySet["Bill"]):
    def standing(self) -> Self:
        """Those that no correction has replaced."""
        return self.filter(replacement=None)


class Bill(AppendOnly):
    """A snapshot with its working. A correction reverses it and issues the next revision."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="bills", db_index=False)
    start_date = models.DateField()
    end_date = models.DateField(help_text="The first day after the period.")
    billing_month = models.CharField(max_length=7, db_index=True)
    revision = models.PositiveSmallIntegerField(default=0)
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")
    correction_reason = models.CharField(max_length=500, blank=True)
    run = models.ForeignKey(BillRun, models.PROTECT, null=True, related_name="bills")
    issue_date = models.DateField()
    due_date = models.DateField()

    rate_code = models.CharField(max_length=10)
    rate_name = models.CharField(max_length=100)
    delivered_wh = models.BigIntegerField()
    received_wh = models.BigIntegerField()
    estimated_wh = models.BigIntegerField()
    is_estimated = models.BooleanField("estimated bill")
    stored_lines = models.JSONField()
    # The facts, determinants and tariff versions that gave these lines.
    working = models.JSONField()
    total = money_field()
    previous_balance = money_field()
    past_due = money_field(help_text="The part of the previous balance that was already late.")
    # What else makes up the amount due: fees since the last bill, instalments, amounts set aside.
    stored_extras = models.JSONField()
    remarks = models.JSONField()
    details = models.JSONField()
    is_statement = models.BooleanField(help_text="For a prepaid account, so it asks for nothing.")
    late_fee = money_field(help_text="What is added if none of it is paid in time.")

    customer_name = models.CharField(max_length=120)
    service_address = models.CharField(max_length=200)
    mailing_address = models.CharField(max_length=200)
    on_paper = models.BooleanField()

    objects = BillQuerySet.as_manager()  # type: ignore[misc]

    class Meta:
        ordering = ["-start_date", "-revision"]
        constraints = [
            models.UniqueConstraint(fields=["account", "start_date", "revision"], name="a_period_is_billed_once"),
            models.CheckConstraint(
                condition=Q(revision=0, replaces=None) | Q(revision__gt=0, replaces__isnull=False),
                name="a_revision_replaces_a_bill",
            ),
            models.CheckConstraint(condition=Q(end_date__gt=F("start_date")), name="a_bill_has_days"),
        ]

    def __str__(self) -> str:
        return f"{f'Corrected {self.noun}' if self.revision else self.noun.capitalize()} for {self.month.name}"

    def get_absolute_url(self) -> str:
        return self.account.url("bill", self.pk)

    @property
    def noun(self) -> str:
        return "statement" if self.is_statement else "bill"

    @property
    def period(self) -> Period:
        return billed_period(self.start_date, self.end_date, self.billing_month)

    @property
    def month(self) -> Month:
        return self.period.billing_month

    @cached_property
    def lines(self) -> list[Line]:
        return [Line.from_json(line) for line in self.stored_lines]

    @property
    def facts(self) -> Facts:
        return Facts.model_validate(self.working["facts"])

    @property
    def meters(self) -> list[MeterLine]:
        """None are on a bill for unmetered service, or on one from before they were kept."""
        return [MeterLine.from_json(line) for line in self.working.get("meters", ())]

    @property
    def edition(self) -> int:
        """The edition of the tariff book that priced it."""
        return int(self.working.get("edition", 0))

    @property
    def credit_earned(self) -> Decimal:
        return Decimal(self.working["credit_earned"])

    @property
    def replaced_by(self) -> "Bill | None":
        return getattr(self, "replacement", None)

    @property
    def extras(self) -> list[tuple[str, Decimal]]:
        return [(extra["description"], Decimal(extra["amount"])) for extra in self.stored_extras]

    @property
    def new_balance(self) -> Decimal:
        """The account's balance just after the bill's own entries."""
        return Decimal(self.previous_balance + self.total + sum(amount for _, amount in self.extras))

    @property
    def effects(self) -> list[tuple[str, Decimal]]:
        """What else was posted because of the bill, between its own entries and its statement."""
        demand = getattr(self, "demand", None)
        stored = demand.statement.get("effects", []) if demand else []
        return [(effect["description"], Decimal(effect["amount"])) for effect in stored]

    @property
    def statement(self) -> Statement:
        """What the bill told the customer to pay, and by when."""
        if demand := getattr(self, "demand", None):
            return Statement.from_json(demand.statement)
        # A bill with no demand on record gave one amount and one date.
        balance = self.new_balance
        if self.is_statement or balance <= 0:
            return Statement(balance=balance, is_prepaid=self.is_statement)
        past_due = min(self.past_due, balance)
        parts = (Part(balance - past_due, self.due_date),) if balance > past_due else ()
        return Statement(balance=balance, past_due=past_due, parts=parts)

    @property
    def amount_due(self) -> Decimal:
        """Negative for a credit. On a prepaid account's statement it is the ledger's balance."""
        statement = self.statement
        return statement.balance if statement.is_prepaid or statement.balance < 0 else statement.amount_due

    @property
    def asks_for_more(self) -> bool:
        """False for a corrected bill that only lowers or restates what had been asked."""
        return self.replaces is None or self.total + sum(amount for _, amount in self.extras) > self.replaces.total

    @property
    def late_fee_date(self) -> date:
        """The last day on which it can be paid with no late fee, as printed."""
        stored = self.details.get(LATE_FEE_DATE)
        return date.fromisoformat(stored) if stored else self.due_date

    @property
    def amount_due_if_late(self) -> Decimal:
        return Decimal(self.amount_due + self.late_fee)


class BillMailing(models.Model):
    """The day that a paper bill went into the mail."""

    bill = models.OneToOneField(Bill, models.PROTECT, primary_key=True, related_name="mailing")
    mailed_date = models.DateField()

    def __str__(self) -> str:
        return f"Mailing of bill {self.pk}"


class BillRecheck(models.Model):
    """A bill whose readings have changed since it was issued."""

    bill = models.OneToOneField(Bill, models.PROTECT, primary_key=True, related_name="+")
    # Only earlier days, which its estimate drew on, have changed.
    is_indirect = models.BooleanField(default=False, db_default=False)

    def __str__(self) -> str:
        return f"Recheck of bill {self.pk}"


class BillingException(models.Model):
    """A period that could not be billed. Every run tries it again, and it closes itself once it is."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="billing_exceptions")
    start_date = models.DateField("period from")
    code = models.CharField(max_length=40)
    problem = models.TextField()
    opened_date = models.DateField("since")
    closed_date = models.DateField(null=True)
    # The bill that was held as implausible, as `HeldBill` keeps it.
    held_bill = models.JSONField(null=True)
    # Those that staff have let through. A correction of several periods can need more than one.
    released_bills = models.JSONField(default=list, db_default=[])

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["account", "start_date"], condition=Q(closed_date=None), name="one_open_exception_a_period"
            )
        ]

    def __str__(self) -> str:
        return f"Account {self.account}, period from {self.start_date}"
