from datetime import date

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.customers.models import ServiceAccount


class Undeliverable(Exception):
    """Trying again would not help."""


class Notice(models.Model):
    """Something we told a customer, or are about to. It is a row first and a message after."""

    class Channel(models.TextChoices):
        EMAIL = "email"
        TEXT = "text", "Text message"
        LETTER = "letter"
        PORTAL = "portal", "Online only"

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed", "Could not be delivered"
        WITHDRAWN = "withdrawn", "Not sent: no longer needed"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="notices")
    kind = models.CharField(max_length=40)
    notice_date = models.DateField("date")
    subject = models.CharField(max_length=200)
    body = models.TextField()
    link = models.CharField(max_length=300, blank=True)
    channel = models.CharField(max_length=10, choices=Channel)
    recipient = models.CharField(max_length=120)
    is_to_customer = models.BooleanField(default=True)
    address = models.CharField(max_length=254, blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(default=timezone.now)
    error = models.TextField(blank=True)
    sent_at = models.DateTimeField(null=True, blank=True)
    batch = models.ForeignKey("LetterBatch", models.PROTECT, null=True, blank=True, related_name="letters")

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["next_attempt_at"], condition=Q(status="waiting"), name="notices_waiting")]

    def __str__(self) -> str:
        return self.subject

    @property
    def sent_date(self) -> date | None:
        return timezone.localdate(self.sent_at) if self.sent_at else None

    @property
    def own_link(self) -> str:
        """A link that was for someone else is theirs alone."""
        return self.link if self.is_to_customer else ""

    @property
    def paragraphs(self) -> list[str]:
        return self.body.split("\n\n")


class LetterBatch(models.Model):
    """Letters printed together. Any waiting time that a letter starts counts from `mailed_date`."""

    printed_date = models.DateField()
    mailed_date = models.DateField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "letter batches"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Letter batch {self.pk}"
