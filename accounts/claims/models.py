from datetime import date, timedelta
from uuid import uuid4

from django.db import models
from django.urls import reverse

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User

WAIT = timedelta(days=10)
LINKS_LAST = timedelta(days=60)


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
    was_customers = models.BooleanField(
        "undone because the customer lost this login",
        default=False,
        help_text="If so, its payments still count as the customer's own.",
    )
    follows = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        related_name="followers",
        help_text="The login was given this account because it had claimed that one, so the two are decided together.",
    )
    stop_date = models.DateField(
        "stop that was called off", null=True, help_text="It is set again if the claim is confirmed."
    )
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
    def leader(self) -> "Claim":
        """Deciding that claim decides this one."""
        if self.follows is None or self.follows.status == self.Status.UNDONE:
            return self
        return self.follows.leader

    def live_followers(self) -> list["Claim"]:
        return list(self.followers.exclude(status=self.Status.UNDONE).order_by("pk"))

    @property
    def masked_login(self) -> str:
        """Enough for its owner to know it, and too little to tell a stranger who they are."""
        name, _, domain = self.user.email.rpartition("@")
        return f"{name[:2]}***@{domain}"[:100]


def claim_in_doubt(account: ServiceAccount, today: date) -> Claim | None:
    """Nobody has vouched for the account's login, and the customer may yet say "this was not me"."""
    doubtful = models.Q(status=Claim.Status.DISPUTED) | models.Q(claim_date__gte=today - LINKS_LAST)
    unconfirmed = account.claims.filter(doubtful, was_confirmed=False).exclude(status=Claim.Status.UNDONE)
    return unconfirmed.filter(user=account.owner_id).first() if account.owner_id else None
