from django.db import models
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class Consent(AppendOnly):
    """Exactly what someone was shown and agreed to, and when."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="consents")
    program = models.CharField(max_length=40)
    action = models.CharField(max_length=40)
    text = models.TextField()
    given_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    given_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.program}: {self.action}"
