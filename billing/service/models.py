from django.db import models
from django.db.models import Q

from accounts.customers.models import Customer, Premises, ServiceAccount
from accounts.logins.models import User


class Application(models.Model):
    """A request to start service. Most are granted at once."""

    class Status(models.TextChoices):
        WAITING = "waiting", "Waiting for our review"
        GRANTED = "granted"
        DECLINED = "declined"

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
    account = models.OneToOneField(ServiceAccount, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.name} at {self.street} from {self.start_date}"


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
