from django.db import models

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User

LONGEST_NAME = 60


class UsageKey(models.Model):
    """Lets a program such as Home Assistant read one account's usage and prices, and nothing else."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="usage_keys")
    maker = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(max_length=LONGEST_NAME)
    # The secret is 256 random bits, so a fast hash is enough.
    digest = models.CharField(max_length=64, unique=True, editable=False)
    made_date = models.DateField("made")
    last_used_date = models.DateField("last used", null=True, blank=True)
    revoked_date = models.DateField("revoked", null=True, blank=True)

    def __str__(self) -> str:
        return self.name
