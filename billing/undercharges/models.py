from decimal import Decimal

from django.db import models

from accounts.customers.models import ServiceAccount
from billing.agreements.models import split
from billing.fields import money_field
from billing.ledger.models import LedgerEntry


class UnderchargePlan(models.Model):
    """An undercharge that is paid over the months that it ran. It leaves the balance, and comes back in parts."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="undercharge_plans")
    amount = money_field()
    months = models.PositiveSmallIntegerField()
    months_billed = models.PositiveSmallIntegerField(default=0)
    unbilled = money_field(help_text="Still owed, and not part of the balance.")
    start_date = models.DateField()
    # The entries that took the increases out of the balance.
    taken_over = models.ManyToManyField(LedgerEntry, related_name="+", editable=False)

    def __str__(self) -> str:
        return f"Undercharge plan {self.pk}"

    @property
    def label(self) -> str:
        return f"undercharge:{self.pk}"

    @property
    def parts_to_come(self) -> list[Decimal]:
        if not self.unbilled:
            return []
        return [part for part in split(self.unbilled, self.months - self.months_billed) if part]
