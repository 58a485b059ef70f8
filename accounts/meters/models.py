from django.db import models

from accounts.append_only import AppendOnly
from accounts.customers.models import Meter
from accounts.logins.models import User


class VoidedRead(AppendOnly):
    """A register read that was corrected or withdrawn. It stays in the history, and no file brings it back."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="voided_reads")
    date = models.DateField()
    register_kwh = models.PositiveBigIntegerField("register")
    received_kwh = models.PositiveBigIntegerField("received register", null=True)
    voided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    voided_at = models.DateTimeField()
    reason = models.CharField(max_length=500, blank=True)

    def __str__(self) -> str:
        return f"{self.register_kwh:,} on {self.date}, voided"
