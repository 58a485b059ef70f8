from uuid import uuid4

from django.db import models
from django.urls import reverse

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class Claim(models.Model):
    """A login took an account with a code. Those whom we had on file are asked whether that was right."""

    class Status(models.TextChoices):
        UNCONFIRMED = "unconfirmed"
        CONFIRMED = "confirmed"
        DISPUTED = "disputed", "Disputed: an agent must decide"
        UNDONE = "undone"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="claims")
    user = models.ForeignKey(User, models.PROTECT, related_name="claims", verbose_name="login")
    claim_date = models.DateField("date")
    status = models.CharField(max_length=12, choices=Status, default=Status.UNCONFIRMED)
    was_confirmed = models.BooleanField(default=False, help_text="It stays true if the claim is disputed later.")
    # Whoever found a bill may find the letter too, so only the token that goes by email and text can confirm.
    contact_token = models.UUIDField(default=uuid4, unique=True, editable=False)
    letter_token = models.UUIDField(default=uuid4, unique=True, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Claim {self.pk}"

    @property
    def contact_link(self) -> str:
        return reverse("answer_claim", args=[self.contact_token])

    @property
    def letter_link(self) -> str:
        return reverse("answer_claim", args=[self.letter_token])

    @property
    def masked_login(self) -> str:
        """Enough for its owner to know it, and too little to tell a stranger who they are."""
        name, _, domain = self.user.email.rpartition("@")
        return f"{name[:2]}***@{domain}"[:100]
