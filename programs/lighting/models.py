from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q

from accounts.customers.models import ServiceAccount
from billing.fields import money_field
from billing.ledger.models import LedgerEntry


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


class FixtureCost(models.Model):
    """The lighting sheets charge for a light's unused economic life, and give neither its cost nor that life."""

    fixture = models.CharField(max_length=10, unique=True, help_text="Its code, like 535-B or 170.")
    installed_cost = money_field(validators=[MinValueValidator(0)], help_text="Of one, with its pole and labor.")
    life_years = models.PositiveSmallIntegerField(
        "economic life, years", validators=[MinValueValidator(1), MaxValueValidator(100)]
    )
    source = models.CharField(max_length=200, help_text="Where the figures come from.")

    class Meta:
        ordering = ["fixture"]

    def __str__(self) -> str:
        return self.fixture


class LightRemoval(models.Model):
    """Lights that the customer wants down or replaced, or that the end of their service disconnects."""

    class Status(models.TextChoices):
        TO_QUOTE = "to_quote", "Waiting for our quote"
        QUOTED = "quoted", "Waiting for the customer to agree"
        AGREED = "agreed", "Waiting for the crew"
        DONE = "done", "Done"
        CALLED_OFF = "called_off", "Called off"

    OPEN = (Status.TO_QUOTE, Status.QUOTED, Status.AGREED)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="light_removals")
    light = models.ForeignKey(Light, models.PROTECT, related_name="removals")
    count = models.PositiveIntegerField()
    replacement = models.CharField(max_length=10, blank=True, help_text="The fixture that goes up in their place.")
    is_at_closing = models.BooleanField("service has stopped", default=False)
    status = models.CharField(max_length=10, choices=Status)
    charge = money_field(null=True, help_text="For all of them. Until it is done, the most that it can be.")
    quote = models.CharField("staff's working", max_length=500, blank=True, help_text="Empty if costs were on file.")
    requested_date = models.DateField()
    entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]
        permissions = [("call_off_lightremoval", "Can call off a light removal")]
        constraints = [
            models.UniqueConstraint(
                fields=["light"], condition=Q(status__in=["to_quote", "quoted", "agreed"]), name="one_open_removal"
            )
        ]

    def __str__(self) -> str:
        return f"Light removal {self.pk}"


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
