from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import OuterRef, Q, Subquery

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from billing.bills.models import Bill
from billing.fields import money_field
from billing.hooks import Withheld
from billing.ledger.statement import held_back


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


def withheld_from(account_ids: Collection[int]) -> list[tuple[int, Withheld]]:
    """List what each dispute of these accounts lets its customer hold back, with the account's id."""
    # Few accounts have any, and the query below is slow to build.
    if not Dispute.objects.filter(Among("account", account_ids)).exists():
        return []
    # A dispute covers its period's charges from when they first fell due, whatever has corrected them since.
    first_bill = Bill.objects.filter(account=OuterRef("account"), start_date=OuterRef("bill__start_date"), revision=0)
    disputes = Dispute.objects.filter(Among("account", account_ids), withheld__gt=0).order_by()
    rows = disputes.annotate(
        due_date=Subquery(first_bill.values("due_date")), is_prepaid=Subquery(first_bill.values("is_statement"))
    ).values_list("account", "withheld", "due_date", "opened_date", "protected_to_date", "is_prepaid")
    return [(account_id, Withheld._make(figures)) for account_id, *figures in rows]


def withheld(account: ServiceAccount, day: date, due_by: date) -> Decimal:
    """How much of the bills due by then was under dispute on that day."""
    return held_back([each for _, each in withheld_from([account.pk])], due_by=due_by, on=day)


def withheld_at_dawn(account: ServiceAccount, day: date, due_by: date, *, only_prepaid: bool = False) -> Decimal:
    """The same, without any dispute that was opened that day. Opening one does not undo what we had done by then."""
    earlier = [each for _, each in withheld_from([account.pk]) if each.first_date < day]
    if only_prepaid:
        earlier = [each for each in earlier if each.is_prepaid]
    return held_back(earlier, due_by=due_by, on=day)
