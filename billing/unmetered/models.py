from django.db import models
from django.db.models import F, Q

from accounts.customers.models import ServiceAccount
from accounts.figures import number
from billing.rating.facts import Device


class UnmeteredDevice(models.Model):
    """Like equipment, for as long as its count, load and hours stayed the same."""

    class Per(models.TextChoices):
        DAY = "day", "a day"
        MONTH = "month", "a month"
        YEAR = "year", "a year"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="unmetered_devices")
    description = models.CharField(max_length=100)
    count = models.PositiveIntegerField()
    watts = models.DecimalField("watts each", max_digits=9, decimal_places=2)
    hours = models.DecimalField("hours of use", max_digits=6, decimal_places=2)
    per = models.CharField(max_length=5, choices=Per)
    start_date = models.DateField()
    end_date = models.DateField(null=True, help_text="The first day without it.")

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(condition=Q(end_date__gt=F("start_date")), name="device_ends_after_it_starts")
        ]

    def __str__(self) -> str:
        return f"{self.count:,} × {self.description}, {number(self.watts)} W for {self.hours_of_use}"

    @property
    def hours_of_use(self) -> str:
        return f"{number(self.hours)} h {self.get_per_display()}"

    @property
    def device(self) -> Device:
        return Device.model_validate(self, from_attributes=True)
