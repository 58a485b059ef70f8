from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import Q

from accounts.customers.models import ServiceAccount
from billing.bills.models import Bill
from billing.fields import money_field
from billing.ledger.balances import sum_of


class Dispute(models.Model):
    class Status(models.TextChoices):
        OPEN = "open", "Being looked into"
        UPHELD = "upheld"
        REJECTED = "rejected", "Bill found correct"
        WITHDRAWN = "withdrawn"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="disputes")
    bill = models.ForeignKey(Bill, models.PROTECT, related_name="disputes")
    amount = money_field()
    # How much the customer may hold back, until `protected_to_date` has passed. Payments settle the oldest charges,
    # so it is held back from the account and not from this one bill.
    withheld = money_field()
    complaint = models.TextField(max_length=2000)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    opened_date = models.DateField()
    closed_date = models.DateField(null=True)
    protected_to_date = models.DateField(null=True)
    answer = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["bill"], condition=Q(status="open"), name="one_open_dispute")]

    def __str__(self) -> str:
        return f"Dispute {self.pk}"


def withheld(account: ServiceAccount, day: date, due_by: date) -> Decimal:
    """How much of the bills due by then was under dispute on that day."""
    in_force = Q(protected_to_date=None) | Q(protected_to_date__gte=day)
    disputes = account.disputes.filter(in_force, opened_date__lte=day, bill__due_date__lte=due_by)
    return sum_of(disputes, "withheld")
