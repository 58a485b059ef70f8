from django.db import models

from accounts.customers.models import ServiceAccount


class SpecialMetering(models.Model):
    """Extra metering or reports that a customer asked for. Its fee goes on every bill between these dates."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="special_metering")
    start_date = models.DateField()
    end_date = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=models.Q(end_date=None), name="one_special_metering")
        ]

    def __str__(self) -> str:
        return f"Special metering from {self.start_date}"
