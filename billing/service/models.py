from datetime import date
from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.urls import reverse

from accounts.customers.models import Customer, Premises, ServiceAccount
from accounts.logins.models import User


class Application(models.Model):
    """A request to start service. Most are granted at once."""

    class Status(models.TextChoices):
        WAITING = "waiting", "Waiting for our review"
        GRANTED = "granted"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn", "Called off"

    user = models.ForeignKey(User, models.PROTECT, related_name="applications")
    name = models.CharField(max_length=120)
    street = models.CharField(max_length=120)
    zip_code = models.CharField("ZIP code", max_length=10)
    start_date = models.DateField()
    moving_from = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="+")
    stop_date = models.DateField(null=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    question = models.CharField("why it waits", max_length=200, blank=True)
    answer = models.TextField("told to the applicant", blank=True)
    # The amounts and dates in the answer, as the API gives them.
    answer_figures = models.JSONField(default=list, editable=False)
    account = models.OneToOneField(ServiceAccount, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.name} at {self.street} from {self.start_date}"


class Displacement(models.Model):
    """Someone has applied for service where this account has it, so granting that would end this account."""

    class Status(models.TextChoices):
        TOLD = "told", "Told, and has not objected"
        OBJECTED = "objected", "Objects"
        ENDING = "ending", "Their service is set to end"
        OVER = "over"

    application = models.ForeignKey(Application, models.PROTECT, related_name="displacements")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="displacements")
    # The occupant may have no login, so the link in their notice is all that they need to object.
    token = models.UUIDField(default=uuid4, unique=True, editable=False)
    status = models.CharField(max_length=10, choices=Status, default=Status.TOLD)
    told_date = models.DateField()
    own_move_out_date = models.DateField(null=True, help_text="What it goes back to if the start is called off.")
    objection = models.CharField(max_length=500, blank=True)
    is_overruled = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["application", "account"], name="displaced_once")]

    def __str__(self) -> str:
        return f"Account {self.account}, by application {self.application_id}"

    @property
    def link(self) -> str:
        return reverse("object_to_start", args=[self.token])

    @property
    def end_date(self) -> date:
        return self.application.start_date

    def is_in_prospect(self, today: date) -> bool:
        """Whether their service may yet end because of it."""
        if self.status == self.Status.ENDING:
            return today < self.end_date
        is_waiting = self.application.status == Application.Status.WAITING
        return is_waiting and self.account.service.end > max(self.end_date, today)

    def may_object(self, today: date) -> bool:
        return self.is_in_prospect(today) and self.status != self.Status.OBJECTED and not self.is_overruled


class LeaveOnAgreement(models.Model):
    """Sheet 101: between tenants, a rental's service is its owner's."""

    premises = models.ForeignKey(Premises, models.PROTECT, related_name="leave_on_agreements")
    landlord = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    start_date = models.DateField(help_text="When the owner's letter took effect.")
    end_date = models.DateField(null=True, blank=True, help_text="It covers move-outs before this day.")

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["premises"],
                condition=Q(end_date=None),
                name="one_leave_on_agreement",
                violation_error_message="These premises have an agreement. End it first.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.landlord} at {self.premises}"
