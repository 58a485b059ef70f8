import hashlib
import json
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

from accounts.logins.models import User
from billing.rating.schedules import Schedule, parse_schedule


class TariffVersion(models.Model):
    """One dated version of one schedule. The columns beside `document` only index it."""

    document = models.JSONField()
    kind = models.CharField(max_length=10)
    schedule = models.CharField(max_length=30)
    first_month = models.CharField("first billing month", max_length=7)
    digest = models.CharField(max_length=16)
    shipped_as = models.CharField(max_length=100, blank=True)
    published_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    published_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["kind", "schedule", "-first_month"]
        constraints = [models.UniqueConstraint(fields=["schedule", "first_month"], name="one_version_a_month")]

    def __str__(self) -> str:
        return f"{self.schedule} from {self.first_month}"

    @cached_property
    def version(self) -> Schedule:
        return parse_schedule(self.document)


def columns_of(version: Schedule) -> dict[str, Any]:
    document = version.model_dump(mode="json")
    return {
        "document": document,
        "kind": version.kind,
        "schedule": version.schedule,
        "first_month": str(version.first_month),
        "digest": hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16],
    }
