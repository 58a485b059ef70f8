from datetime import date
from typing import Any

from django.core.validators import MinValueValidator
from django.db import models

from accounts.customers.models import ServiceAccount
from accounts.periods import Period


def _figure(name: str, places: int, help_text: str = "") -> "models.DecimalField[Any, Any]":
    at_least_zero = [MinValueValidator(0)]
    return models.DecimalField(
        name, max_digits=12, decimal_places=places, null=True, blank=True, help_text=help_text, validators=at_least_zero
    )


class Contract(models.Model):
    """It applies to each period that starts within its dates."""

    class Schedule(models.TextChoices):
        EDR = "EDR", "Economic Development"
        WSM = "WSM", "Wind and Solar Manufacturer"
        CCR = "CCR", "Customized Contract Rate"
        CCRP = "CCRP", "Customized Contract Rate Pilot"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="contracts")
    schedule = models.CharField(max_length=4, choices=Schedule)
    start_date = models.DateField()
    end_date = models.DateField(help_text="The first day after its term.")
    is_vetted = models.BooleanField(
        "eligibility is on file", default=False, help_text="The affidavit, the incentive or the other source of power."
    )
    load_kw = _figure("load, kW", 3, "For a credit, the new demand. For contract prices, all that is connected.")
    existing_kw = _figure("existing demand, kW", 3, "It earns no credit.")
    jobs = models.PositiveIntegerField(null=True, blank=True)
    credit_start_date = models.DateField(null=True, blank=True, help_text="If it is later than the start.")
    monthly = _figure("monthly charge", 2)
    per_kw = _figure("price per kW", 4)
    per_kwh = _figure("price per kWh", 6, "Fuel included.")
    marginal_cost = _figure("marginal cost per kWh", 6, "The price may not be less.")
    ended_date = models.DateField("ended early", null=True, editable=False)

    class Meta:
        ordering = ["-start_date"]

    def __str__(self) -> str:
        return f"{self.get_schedule_display()} from {self.start_date}"

    @property
    def term(self) -> Period:
        return Period(self.start_date, min(self.end_date, self.ended_date or date.max))

    @property
    def is_credit(self) -> bool:
        return self.schedule in (self.Schedule.EDR, self.Schedule.WSM)
