"""Whether the power is on. That belongs to the premises, so it outlasts the account that was cut off."""

from datetime import datetime

from django.db import models
from django.db.models import Q

from accounts.customers.models import Premises


class Disconnection(models.Model):
    """A time during which we had the premises switched off."""

    premises = models.ForeignKey(Premises, models.PROTECT, related_name="disconnections")
    off_at = models.DateTimeField()
    on_at = models.DateTimeField(null=True, help_text="Empty while the power is still off.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["premises"], condition=Q(on_at=None), name="off_only_once")]

    def __str__(self) -> str:
        return f"Disconnection {self.pk}"


def is_off(premises: Premises) -> bool:
    return premises.disconnections.filter(on_at=None).exists()


def switch_off(premises: Premises, at: datetime) -> None:
    Disconnection.objects.get_or_create(premises=premises, on_at=None, defaults={"off_at": at})


def switch_on(premises: Premises, at: datetime) -> None:
    premises.disconnections.filter(on_at=None).update(on_at=at)
