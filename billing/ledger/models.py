from django.db import models
from django.db.models import Q
from django.db.models.expressions import RawSQL
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing.bills.models import Bill
from billing.fields import money_field


class Kind(models.TextChoices):
    BILL = "bill"
    PAYMENT = "payment"
    REVERSAL = "reversal"
    REFUND = "refund"
    ADJUSTMENT = "adjustment"
    FEE = "fee"
    LATE_FEE = "late_fee"
    DEPOSIT = "deposit"
    INTEREST = "interest"
    # A day of prepaid service. Its bill credits the days back, and so trues them up.
    PREPAID = "prepaid"
    # Sets an amount aside under a plan (a credit), or brings it back to be paid (a charge).
    DEFERRAL = "deferral"


class LedgerEntry(AppendOnly):
    """Charges are positive and credits negative. An account's balance is the sum of its entries."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="ledger")
    kind = models.CharField(max_length=20, choices=Kind)
    # What gave rise to the entry, such as "bill:12". Being unique, it lets nothing be posted twice.
    source = models.CharField(max_length=100, unique=True)
    # Groups the entries of one agreement, deposit or program, such as "agreement:3".
    plan = models.CharField(max_length=100, blank=True)
    description = models.CharField(max_length=200)
    amount = money_field()
    entry_date = models.DateField("date")
    due_date = models.DateField(null=True, help_text="A charge without one is due with the next bill.")
    against = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", db_index=False, help_text="What it cancels or reduces."
    )
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="entries")
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    posted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "ledger"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["against"], condition=Q(kind="reversal"), name="reversed_once")]
        indexes = [models.Index(fields=["entry_date"], condition=Q(kind__in=("late_fee", "fee")), name="fees_by_date")]
        permissions = [("charge_fee", "Can charge a fee from the Service Charges sheet")]

    def __str__(self) -> str:
        return self.description


class Allocation(AppendOnly):
    """How much of a credit settled a charge. A negative one takes that back."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="allocations")
    credit = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="+", db_index=False)
    charge = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="+")
    amount = money_field()

    def __str__(self) -> str:
        return f"{self.amount} of entry {self.credit_id} to entry {self.charge_id}"


# With the zero in the SQL itself, a prepared query can use the index of unsettled remainders.
SETTLED = Q(amount=RawSQL("0", ()))


class Remainder(models.Model):
    """What is left of an entry after its allocations. It is kept for speed, and check_books recomputes it."""

    entry = models.OneToOneField(LedgerEntry, models.PROTECT, primary_key=True, related_name="remainder")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="remainders")
    kind = models.CharField(max_length=20, choices=Kind)
    amount = money_field()
    due_date = models.DateField(null=True)
    # For a charge: nobody has yet looked at whether it was paid by its due date.
    awaits_review = models.BooleanField(default=False)

    class Meta:
        indexes = [
            # An account has a few of these, among years of settled ones.
            models.Index(fields=["account"], condition=~Q(amount=0), name="unsettled"),
            models.Index(fields=["due_date"], condition=Q(amount__gt=0), name="charges_unpaid"),
            models.Index(fields=["due_date"], condition=Q(awaits_review=True), name="bills_awaiting_review"),
        ]

    def __str__(self) -> str:
        return f"{self.amount} left of entry {self.pk}"
