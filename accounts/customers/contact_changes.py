from django.db import models
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User


class ContactChange(AppendOnly):
    """Who changed where an account's mail goes, so that it can be put back when their access ends."""

    class Detail(models.TextChoices):
        """Each is a field of the account."""

        MAILING_ADDRESS = "mailing_address"
        PHONE = "phone"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="contact_changes")
    detail = models.CharField(max_length=20, choices=Detail)
    old = models.CharField(max_length=200, blank=True)
    new = models.CharField(max_length=200, blank=True)
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    made_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Change {self.pk} of {self.get_detail_display().lower()}"
