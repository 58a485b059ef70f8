from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import F, Q

from accounts.customers.models import ServiceAccount
from billing.fields import money_field


class Light(models.Model):
    """Like fixtures in one place. A bill has those that are up on its last day."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="lights")
    fixture = models.CharField(max_length=10)
    count = models.PositiveIntegerField(default=1)
    location = models.CharField(max_length=200)
    installed_date = models.DateField(null=True, help_text="Empty while it is only asked for.")
    is_removal_wanted = models.BooleanField("removal asked for", default=False)
    removed_date = models.DateField(null=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.count} × {self.fixture}, {self.location}"


class FacilitiesRental(models.Model):
    """Sheet 2-19. It is on each bill whose last day falls in its dates."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="rentals")
    description = models.CharField(max_length=100, help_text="As the bill shows it.")
    price = money_field(validators=[MinValueValidator(0)])
    per = models.CharField(max_length=5, choices=[("month", "month"), ("year", "year")], default="month")
    is_for_lighting = models.BooleanField(default=False)
    start_date = models.DateField()
    end_date = models.DateField(null=True, blank=True, help_text="The first day without it.")

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(end_date__gt=F("start_date")),
                name="rental_ends_after_it_starts",
                violation_error_message="It must end after it starts.",
            )
        ]

    def __str__(self) -> str:
        return self.description
