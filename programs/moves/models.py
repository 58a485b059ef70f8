from django.db import models

from accounts.customers.models import ServiceAccount


class MoveLink(models.Model):
    """An account that a customer moved from or to. All those with the same first account share their protections."""

    account = models.OneToOneField(ServiceAccount, models.PROTECT, related_name="+")
    first_account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"Account {self.account_id}, linked by a move to account {self.first_account_id}"
