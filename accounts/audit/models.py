from django.db import models
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class AuditEntry(AppendOnly):
    """Who did what, when and why. It is written in the transaction of the change itself."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="audit_entries")
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", verbose_name="who")
    made_at = models.DateTimeField("when", default=timezone.now)
    what = models.TextField()
    reason = models.TextField("why", blank=True)

    class Meta:
        verbose_name_plural = "audit trail"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.what


def record(account: ServiceAccount | None, by: User | None, what: str, reason: str = "") -> None:
    """`by` is None when the portal acts by itself or from the command line."""
    AuditEntry.objects.create(account=account, actor=by, what=what, reason=reason)
