from django.db import models

from accounts.customers.models import ServiceAccount
from billing.fields import money_field
from billing.ledger.models import LedgerEntry


class LatePayment(models.Model):
    """A due date that passed with something unpaid. It comes down, to nothing even, if that proves wrong."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="late_payments", db_index=False)
    due_date = models.DateField()
    amount = money_field(verbose_name="past due")
    fee = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        ordering = ["-due_date"]
        constraints = [models.UniqueConstraint(fields=["account", "due_date"], name="one_late_fee_a_due_date")]

    def __str__(self) -> str:
        return f"Late on {self.due_date}"
