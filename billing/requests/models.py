from datetime import date, timedelta
from decimal import Decimal

from django.db import models
from django.utils import timezone

from accounts.customers.models import Meter, ServiceAccount
from accounts.logins.models import User
from accounts.usage.accuracy import MeterTest
from billing.fields import money_field
from billing.ledger.models import LedgerEntry
from billing.rating.lines import ZERO

# Sheet 2-10.
TIME_TO_TEST = timedelta(days=20)


class ServiceRequest(models.Model):
    class Kind(models.TextChoices):
        HAZARD = "hazard", "Safety hazard"
        OUTAGE = "outage", "Outage"
        STREET_LIGHT = "street-light", "Street or outdoor light"
        TREE = "tree", "Tree near a line"
        METER_TEST = "meter-test", "Meter test"
        REREAD = "reread", "Check a meter reading"
        SPECIAL_READING = "special-reading", "Reading between bills"
        LINE_EXTENSION = "line-extension", "Line extension"
        TEMPORARY_SERVICE = "temporary-service", "Temporary service"

    class Status(models.TextChoices):
        RECEIVED = "received"
        IN_PROGRESS = "in_progress", "In progress"
        DONE = "done"
        CANCELLED = "cancelled"

    OPEN = (Status.RECEIVED, Status.IN_PROGRESS)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="requests")
    kind = models.CharField(max_length=20, choices=Kind)
    status = models.CharField(max_length=20, choices=Status, default=Status.RECEIVED)
    opened_date = models.DateField()
    feet = models.PositiveIntegerField("feet from the line", null=True)
    monthly_kwh = models.PositiveIntegerField("expected kWh a month", null=True)
    quoted_fee = money_field(null=True, help_text="What we said that it may cost, when it was opened.")
    fee = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="+", db_index=False)
    allowance = money_field(null=True, help_text="What a home's use lets us spend in all, on a line that is not free.")
    line_cost = money_field(null=True, help_text="What our engineers priced the whole line at.")
    customer_share = money_field(null=True, help_text="The part of that cost that a home pays.")
    # The one that was in place when a test was asked for. It may have been taken out by the time of the result.
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, related_name="+", db_index=False)
    meter_test = models.OneToOneField(MeterTest, models.PROTECT, null=True, related_name="request")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, request {self.pk}"

    def get_absolute_url(self) -> str:
        return self.account.url("request", self.pk)

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def due_date(self) -> date | None:
        """The last day for us to do it, where the tariff sets one."""
        return self.opened_date + TIME_TO_TEST if self.kind == self.Kind.METER_TEST else None

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.due_date is not None and self.due_date < timezone.localdate()

    @property
    def advance(self) -> "Advance | None":
        return next((each for each in self.advances.all() if not each.withdrawn_date), None)


class RequestMessage(models.Model):
    request = models.ForeignKey(ServiceRequest, models.PROTECT, related_name="messages")
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    is_from_us = models.BooleanField()
    text = models.TextField()
    # The amounts and dates that our own sentences state, as the API gives them.
    figures = models.JSONField(default=list, editable=False)
    sent_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.text


class Advance(models.Model):
    """What is paid before we build a line or a temporary service. It is a condition of the work, and no debt."""

    class Stage(models.TextChoices):
        QUOTED = "quoted"
        TO_PAY = "to_pay", "Waiting for payment"
        PAID = "paid"
        WORK_STARTED = "work_started", "Work started"
        WITHDRAWN = "withdrawn"

    request = models.ForeignKey(ServiceRequest, models.PROTECT, related_name="advances")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="advances")
    amount = money_field()
    quoted_date = models.DateField()
    accepted_date = models.DateField(null=True)
    unpaid = money_field(default=ZERO, help_text="Nothing until it is accepted. It is never part of the balance.")
    work_start_date = models.DateField(null=True)
    unspent = money_field(default=ZERO, help_text="The part that the work proved not to need.")
    withdrawn_date = models.DateField(null=True)
    # Those that took its money from the account's credit, and those that gave any back.
    entries = models.ManyToManyField(LedgerEntry, related_name="+", editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["request"], condition=models.Q(withdrawn_date=None), name="one_advance_for_a_request"
            )
        ]

    def __str__(self) -> str:
        return f"Advance {self.pk}"

    @property
    def stage(self) -> Stage:
        if self.withdrawn_date:
            return self.Stage.WITHDRAWN
        if not self.accepted_date:
            return self.Stage.QUOTED
        if self.unpaid:
            return self.Stage.TO_PAY
        return self.Stage.WORK_STARTED if self.work_start_date else self.Stage.PAID

    @property
    def held(self) -> Decimal:
        if self.withdrawn_date or not self.accepted_date:
            return ZERO
        return Decimal(self.amount - self.unspent - self.unpaid)
