from django.db import models
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class ServiceRequest(models.Model):
    class Kind(models.TextChoices):
        HAZARD = "hazard", "Safety hazard"
        OUTAGE = "outage", "Outage"
        STREET_LIGHT = "street-light", "Street or outdoor light"
        TREE = "tree", "Tree near a line"
        METER_TEST = "meter-test", "Meter test"
        REREAD = "reread", "Check a meter reading"
        SPECIAL_READING = "special-reading", "Reading between bills"
        LINE_EXTENSION = "line-extension", "Line extension"

    class Status(models.TextChoices):
        RECEIVED = "received"
        IN_PROGRESS = "in_progress", "In progress"
        DONE = "done"
        CANCELLED = "cancelled"

    OPEN = (Status.RECEIVED, Status.IN_PROGRESS)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="requests")
    kind = models.CharField(max_length=20, choices=Kind)
    status = models.CharField(max_length=20, choices=Status, default=Status.RECEIVED)
    opened_date = models.DateField()
    feet = models.PositiveIntegerField("feet from the line", null=True)
    monthly_kwh = models.PositiveIntegerField("expected kWh a month", null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, request {self.pk}"

    def get_absolute_url(self) -> str:
        return self.account.url("request", self.pk)

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN


class RequestMessage(models.Model):
    request = models.ForeignKey(ServiceRequest, models.PROTECT, related_name="messages")
    author = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    is_from_us = models.BooleanField()
    text = models.TextField()
    sent_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.text
