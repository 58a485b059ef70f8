from datetime import date

from django.db import models
from django.utils import timezone

from accounts.customers.models import ServiceAccount


class RateEnrollment(models.Model):
    """The rate from `start_date` until the next enrollment. Before its first, an account is on the default rate."""

    class Cause(models.TextChoices):
        OPENING = "opening", "The rate it opened on"
        CHOSEN = "chosen", "Chosen by the customer"
        AGREED = "agreed", "Set by a purchase agreement"
        REQUIRED = "required", "Required by the tariff"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="enrollments")
    rate_code = models.CharField(max_length=10)
    start_date = models.DateField()
    cause = models.CharField(max_length=10, choices=Cause)
    stay_end_date = models.DateField(null=True, help_text="The first day on which another rate may start.")
    judged_date = models.DateField(null=True, help_text="For a required move: the start of the period that caused it.")
    displaced = models.JSONField(null=True, help_text="What it was before a required move, in case that is undone.")
    note = models.CharField(max_length=300, blank=True)
    made_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-start_date"]
        constraints = [models.UniqueConstraint(fields=["account", "start_date"], name="one_rate_at_a_time")]

    def __str__(self) -> str:
        return f"{self.rate_code} from {self.start_date}"

    @property
    def bound_until_date(self) -> date | None:
        """A required move binds nobody. The stay that it displaced is kept, in case the move is undone."""
        return None if self.judged_date else self.stay_end_date
