from django.db import models
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing.bills.models import Bill
from billing.fields import money_field


class LedgerEntry(AppendOnly):
    """Charges are positive and credits negative. An account's balance is the sum of its entries."""

    class Kind(models.TextChoices):
        BILL = "bill"
        REVERSAL = "reversal"
        PAYMENT = "payment"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="ledger")
    kind = models.CharField(max_length=20, choices=Kind)
    # What gave rise to the entry, such as "bill:12". Being unique, it lets nothing be posted twice.
    source = models.CharField(max_length=100, unique=True)
    description = models.CharField(max_length=200)
    amount = money_field()
    entry_date = models.DateField("date")
    due_date = models.DateField(null=True)
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="entries")
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    posted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "ledger"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.description
