from datetime import date
from typing import NamedTuple

from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.customers.models import ServiceAccount


class Cause(models.TextChoices):
    """Why an email or text did not arrive."""

    ADDRESS = "address", "The address does not work"
    STOPPED = "stopped", "They replied STOP"
    MESSAGE = "message", "This one message was refused or lost"
    OURS = "ours", "A fault on our side"


class Outcome(models.TextChoices):
    """What the provider says became of a message."""

    DELIVERED = "delivered"
    UNKNOWN = "unknown", "Accepted, with no word of its arrival"
    FAILED = "failed"


class Audience(models.TextChoices):
    """Who, of those with access to the account, may read a notice online."""

    EVERYONE = "everyone"
    MEDICAL = "medical", "Those who see medical facts"
    ADDRESS = "address", "Those who see the mailing address"
    HOLDER = "holder", "Only the holder"


class Report(NamedTuple):
    """A provider's word on one message."""

    outcome: Outcome
    words: str = ""
    cause: Cause | None = None


class Undeliverable(Exception):
    """Trying again would not help."""

    def __init__(self, words: str = "", cause: Cause = Cause.MESSAGE) -> None:
        super().__init__(words)
        self.cause = cause


class Deferred(ConnectionError):
    """This message is worth trying again later."""

    def __init__(self, words: str, cause: Cause = Cause.OURS) -> None:
        super().__init__(words)
        self.cause = cause


class ServiceDown(Deferred):
    """No message can go this way for now."""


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

    ELECTRONIC = (Channel.EMAIL, Channel.TEXT)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="notices")
    kind = models.CharField(max_length=40)
    notice_date = models.DateField("date")
    subject = models.CharField(max_length=200)
    body = models.TextField()
    link = models.CharField(max_length=300, blank=True)
    # The amounts and dates that it states, as the API gives them.
    figures = models.JSONField(default=list, editable=False)
    audience = models.CharField("who can read it", max_length=10, choices=Audience, default=Audience.EVERYONE)
    # When one channel fails, this and the address move on to the next. `deliveries` keeps what went before.
    channel = models.CharField(max_length=10, choices=Channel)
    may_go_by_letter = models.BooleanField(default=True)
    # What it says no longer holds, or its reader may no longer have it. It is not sent again, by any channel.
    is_outdated = models.BooleanField(default=False)
    # Staff sent it again after the original had gone. Nothing rests on it.
    is_copy = models.BooleanField(default=False)
    recipient = models.CharField(max_length=120)
    is_to_customer = models.BooleanField(default=True)
    address = models.CharField(max_length=254, blank=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(default=timezone.now)
    error = models.TextField("the server's words", blank=True)
    cause = models.CharField("cause of the last failure", max_length=10, choices=Cause, blank=True)
    # When its present channel began to give trouble, or took over from one that had. Empty if it went at once.
    held_up_at = models.DateTimeField(null=True, blank=True)
    # Any wait that it starts runs from here. An email counts once accepted, a text once delivered and a letter once
    # mailed. Word of a failure empties it again.
    sent_at = models.DateTimeField(null=True, blank=True)
    delivered_at = models.DateTimeField(null=True, blank=True)
    batch = models.ForeignKey("LetterBatch", models.PROTECT, null=True, blank=True, related_name="letters")

    class Meta:
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["next_attempt_at"], condition=Q(status="waiting"), name="notices_waiting"),
            models.Index(
                fields=["next_attempt_at"],
                condition=Q(status="sent", channel="text", sent_at=None),
                name="texts_unconfirmed",
            ),
            models.Index(fields=["sent_at"], condition=Q(held_up_at__isnull=False), name="notices_held_up"),
        ]

    def __str__(self) -> str:
        return self.subject

    @property
    def sent_date(self) -> date | None:
        return timezone.localdate(self.sent_at) if self.sent_at else None

    @property
    def outcome(self) -> Outcome | None:
        """None until it has gone. Nobody reports on a letter, so one that is mailed stays unknown."""
        if self.status == self.Status.FAILED:
            return Outcome.FAILED
        if self.status != self.Status.SENT or self.channel == self.Channel.PORTAL:
            return None
        return Outcome.DELIVERED if self.delivered_at else Outcome.UNKNOWN

    @property
    def own_link(self) -> str:
        """A link that was for someone else is theirs alone."""
        return self.link if self.is_to_customer else ""

    @property
    def paragraphs(self) -> list[str]:
        return self.body.split("\n\n")


class Delivery(models.Model):
    """One go at getting a notice to one address, and the provider's word on it."""

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="deliveries")
    channel = models.CharField(max_length=10, choices=Notice.Channel)
    # As `addresses.normalized` gives it.
    address = models.CharField(max_length=254)
    # The provider's id for the message. One that was refused outright has none.
    reference = models.CharField(max_length=255, blank=True)
    outcome = models.CharField(max_length=10, choices=Outcome, default=Outcome.UNKNOWN)
    cause = models.CharField(max_length=10, choices=Cause, blank=True)
    words = models.TextField("the server's words", blank=True)
    made_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(fields=["address"], name="deliveries_by_address"),
            models.Index(fields=["reference"], name="deliveries_by_reference"),
        ]

    def __str__(self) -> str:
        return f"{self.get_channel_display()} to {self.address}"


class DeadAddress(models.Model):
    """An email address or phone number that we send nothing to. Deleting the row has us try it again."""

    # As `addresses.normalized` gives it.
    address = models.CharField(max_length=254, unique=True)
    channel = models.CharField(max_length=10, choices=Notice.Channel)
    cause = models.CharField(max_length=10, choices=Cause)
    words = models.TextField("the server's words", blank=True)
    found_date = models.DateField("found")
    # Those whose notices have run into it. Each is told once.
    accounts = models.ManyToManyField(ServiceAccount, related_name="+")

    class Meta:
        verbose_name_plural = "dead addresses"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.address

    @property
    def is_stopped(self) -> bool:
        return self.cause == Cause.STOPPED


class LetterBatch(models.Model):
    """Letters printed together. Any waiting time that a letter starts counts from `mailed_date`."""

    printed_date = models.DateField()
    mailed_date = models.DateField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "letter batches"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Letter batch {self.pk}"
