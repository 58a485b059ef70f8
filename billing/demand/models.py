from django.db import models

from accounts.customers.models import Meter


class ReactiveRead(models.Model):
    """A meter's maximum-kVAR register. It counts in the period that holds the day before the read."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    max_kvar = models.DecimalField("maximum kVAR", max_digits=12, decimal_places=3)

    class Meta:
        ordering = ["-date"]
        constraints = [models.UniqueConstraint(fields=["meter", "date"], name="one_reactive_read_a_day")]

    def __str__(self) -> str:
        return f"{self.max_kvar} kVAR on {self.date}"
