from datetime import date
from uuid import uuid4

from django.db import models
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from programs.moves.links import linked_ids


class MedicalNotice(models.Model):
    """The hold runs from the day that notice is given, with or without a certificate."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="medical_notices")
    notice_date = models.DateField()
    last_date = models.DateField("held through")
    given_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    is_renewed = models.BooleanField(default=False)
    was_reminded = models.BooleanField(default=False)
    is_over = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Medical notice of {self.notice_date}"

    @property
    def has_certificate(self) -> bool:
        """One that we have yet to review counts: our delay must not cost the customer."""
        return self.certificates.exclude(status=Certificate.Status.REJECTED).exists()


def notices_of(account: ServiceAccount) -> models.QuerySet[MedicalNotice]:
    """Those given at any of the homes that the customer has moved between, the one that lasts longest first."""
    notices = MedicalNotice.objects.filter(account__in=linked_ids(account, homes_only=True))
    return notices.order_by("-last_date", "-pk")


def notice_in_force(account: ServiceAccount, today: date) -> MedicalNotice | None:
    return notices_of(account).filter(is_over=False, last_date__gte=today).first()


def certificate_path(certificate: "Certificate", name: str) -> str:
    return f"medical/{uuid4().hex}"


class Certificate(models.Model):
    class Status(models.TextChoices):
        SUBMITTED = "submitted", "Waiting for review"
        APPROVED = "approved"
        REJECTED = "rejected", "Not accepted"

    notice = models.ForeignKey(MedicalNotice, models.PROTECT, related_name="certificates")
    file = models.FileField(upload_to=certificate_path)
    extension = models.CharField(max_length=4)
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    uploaded_date = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.SUBMITTED)
    review_note = models.CharField(max_length=500, blank=True)

    class Meta:
        verbose_name = "medical certificate"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Certificate {self.pk}"


class CertificateView(AppendOnly):
    certificate = models.ForeignKey(Certificate, models.PROTECT, related_name="views")
    viewer = models.ForeignKey(User, models.PROTECT, related_name="+")
    viewed_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.viewer} opened certificate {self.certificate_id}"
