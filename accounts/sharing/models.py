from uuid import uuid4

from django.db import models
from django.db.models import Q

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class Share(models.Model):
    """An invitation to an account, and once it is accepted the access that it gives."""

    class Access(models.TextChoices):
        VIEW = "view", "View: see usage, bills and notices"
        MANAGE = "manage", "Manage: also pay, and change rates and programs"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="shares")
    email = models.EmailField()
    access = models.CharField(max_length=10, choices=Access)
    sees_medical = models.BooleanField("sees medical facts", default=False)
    sees_mailing_address = models.BooleanField("sees the mailing address", default=False)
    token = models.UUIDField(default=uuid4, unique=True, editable=False)
    invited_date = models.DateField()
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="shares")
    revoked_date = models.DateField(null=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["account", "email"], condition=Q(revoked_date=None), name="shared_once")
        ]

    def __str__(self) -> str:
        return f"{self.email} ({self.access})"

    @property
    def present_email(self) -> str:
        """Once it is accepted, a share follows the person and not the address that was invited."""
        return self.user.email if self.user else self.email
