from datetime import timedelta
from uuid import uuid4

from django.db import models
from django.utils import timezone

from accounts.files import Sample
from accounts.logins.models import User

MAX_NAME = 100
KEPT_FOR = timedelta(days=7)


class SavedMapping(models.Model):
    """What staff said of one sender's file, kept for that sender's later files."""

    class Kind(models.TextChoices):
        USAGE = "usage"
        PAYMENTS = "payments"

    name = models.CharField(max_length=MAX_NAME)
    kind = models.CharField(max_length=10, choices=Kind)
    # It is empty for a file with no headings. Such a mapping is used only when it is chosen.
    headings = models.JSONField(default=list)
    mapping = models.JSONField(default=dict)
    saved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    saved_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "name"], name="one_mapping_of_a_name")]

    def __str__(self) -> str:
        return self.name


def kept_path(upload: "MappedUpload", name: str) -> str:
    return f"kept/{uuid4().hex}"


class MappedUpload(models.Model):
    """One try at a staff member's file. The file is kept for a while, so that it can be mapped and tried again."""

    # With no mapping and no name, a saved mapping that has the file's headings applies. An empty mapping prevents that.
    mapping = models.JSONField(null=True)
    saved_mapping = models.CharField(max_length=MAX_NAME, blank=True, db_default="")
    save_mapping_as = models.CharField(max_length=MAX_NAME, blank=True, db_default="")
    earlier_try = models.OneToOneField("self", models.PROTECT, null=True, related_name="later_try")
    kept_file = models.FileField(upload_to=kept_path, blank=True, db_default="")
    kept_sample = models.JSONField(null=True)
    kept_until = models.DateTimeField(null=True, db_index=True)

    class Meta:
        abstract = True

    @property
    def sample(self) -> Sample | None:
        return Sample(**self.kept_sample) if self.kept_sample else None
