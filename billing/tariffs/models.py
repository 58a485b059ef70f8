import hashlib
import json
from functools import cached_property
from typing import Any, Self

from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from accounts.logins.models import User
from accounts.periods import Month
from billing.rating.schedules import Schedule, parse_schedule


class TariffVersionQuerySet(models.QuerySet["TariffVersion"]):
    def standing(self) -> Self:
        """Those that still price some month. One that was superseded from a later month than its first does."""
        later = TariffVersion.objects.filter(
            schedule=OuterRef("schedule"), first_month=OuterRef("first_month"), edition__gt=OuterRef("edition")
        )
        return self.filter(~Exists(later))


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

    # A superseding version makes the next edition of the book. Any other has edition 0.
    edition = models.PositiveIntegerField(default=0, db_default=0)
    supersedes = models.ForeignKey("self", models.PROTECT, null=True, related_name="superseded_by")
    reason = models.CharField(max_length=300, blank=True, db_default="")

    # The last time that staff found it unchanged. The audit trail has the earlier times.
    reviewed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reviewed_date = models.DateField(null=True)
    next_review_month = models.CharField(max_length=7, blank=True, db_default="")

    objects = TariffVersionQuerySet.as_manager()

    class Meta:
        ordering = ["kind", "schedule", "-first_month", "-edition"]
        constraints = [
            models.UniqueConstraint(fields=["schedule", "first_month", "edition"], name="one_version_a_month"),
            models.UniqueConstraint(fields=["edition"], condition=Q(edition__gt=0), name="one_version_an_edition"),
        ]

    def __str__(self) -> str:
        return f"{self.schedule} from {self.first_month}" + (f", edition {self.edition}" if self.edition else "")

    @property
    def is_standing(self) -> bool:
        return TariffVersion.objects.standing().filter(pk=self.pk).exists()

    @property
    def review_month(self) -> Month:
        return Month.parse(self.next_review_month) if self.next_review_month else self.version.review_month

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
