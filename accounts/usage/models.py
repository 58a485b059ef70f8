from uuid import uuid4

from django.db import models
from django.utils import timezone

from accounts.customers.models import Meter
from accounts.logins.models import User
from accounts.mappings.models import MappedUpload


class UsageDay(models.Model):
    """The intervals that start on one local day, packed as `packing` describes."""

    pk = models.CompositePrimaryKey("meter", "date")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", db_index=False)
    date = models.DateField()
    delivered = models.BinaryField()
    received = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.meter_id} on {self.date}"


class LongReading(models.Model):
    """A reading of a day or longer."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", db_index=False)
    is_received = models.BooleanField()
    start_at = models.DateTimeField()
    end_at = models.DateTimeField()
    wh = models.PositiveBigIntegerField()
    estimated = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["meter", "start_at", "is_received"], name="one_long_reading")]

    def __str__(self) -> str:
        return f"{self.meter_id} from {self.start_at}"

    @property
    def span(self) -> tuple[int, int]:
        return int(self.start_at.timestamp()), int(self.end_at.timestamp())


def upload_path(usage_import: "UsageImport", name: str) -> str:
    return f"usage/{uuid4().hex}"


class UsageImport(MappedUpload):
    class Status(models.TextChoices):
        QUEUED = "queued"
        READING = "reading"
        STORING = "storing"
        DONE = "done"
        REFUSED = "refused"

    name = models.CharField("file", max_length=255)
    file = models.FileField(upload_to=upload_path, blank=True)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="+")
    meter_in_file = models.CharField(max_length=100, blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    percent_read = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)
    report = models.JSONField(null=True)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)
    touched_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def is_finished(self) -> bool:
        return self.status in (self.Status.DONE, self.Status.REFUSED)


class RegisterRead(models.Model):
    """What a meter's dials showed. The difference from the read before becomes a long reading."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="register_reads", db_index=False)
    date = models.DateField()
    register_kwh = models.PositiveBigIntegerField("register")
    received_kwh = models.PositiveBigIntegerField("received register", null=True, blank=True)
    entered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    entered_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-date"]
        constraints = [models.UniqueConstraint(fields=["meter", "date"], name="one_read_a_day")]

    def __str__(self) -> str:
        return f"{self.register_kwh:,} on {self.date}"
