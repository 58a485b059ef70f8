from django.db import models
from django.utils import timezone

from accounts.logins.models import User
from accounts.mappings.models import MappedUpload
from billing.payments.models import Payment, Remittance


class PaymentUpload(MappedUpload):
    """It has a report or an error. With neither it was interrupted, and nothing was posted."""

    name = models.CharField("file", max_length=255)
    channel = models.CharField(max_length=20, choices=Payment.Channel)
    report = models.JSONField(null=True)
    error = models.TextField(blank=True)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name = "payment file"

    def __str__(self) -> str:
        return self.name


class PostedRow(models.Model):
    """What a file's row became. Another mapping may read the row differently, but it is still the same money."""

    # The SHA-256 of the file's bytes.
    file_digest = models.CharField(max_length=64)
    row = models.PositiveIntegerField()
    remittance = models.ForeignKey(Remittance, models.CASCADE, related_name="posted_rows")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["file_digest", "row"], name="a_row_is_posted_once")]

    def __str__(self) -> str:
        return f"Row {self.row}, as {self.remittance}"
