from django.db import models
from django.db.models import Q
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing.bills.models import Bill
from billing.fields import money_field
from billing.payments.models import Payment, SavedMethod


class Autopay(models.Model):
    """The tariff's Checkless Payment Plan: an authorization to draft a saved method."""

    class Status(models.TextChoices):
        PENDING = "pending", "Being set up"
        ACTIVE = "active"
        CANCELLED = "cancelled"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="autopays")
    saved_method = models.OneToOneField(SavedMethod, models.PROTECT, related_name="autopay")
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    authorization = models.TextField()
    authorized_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    authorized_at = models.DateTimeField(default=timezone.now)
    cancelled_date = models.DateField(null=True)
    problem = models.CharField(max_length=500, blank=True, help_text="Why its method failed, if that is what ended it.")

    class Meta:
        verbose_name_plural = "autopay"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account"], condition=Q(status="active"), name="one_autopay")]

    def __str__(self) -> str:
        return f"Autopay by {self.saved_method}"


class AutopayDraft(models.Model):
    """A draft that the customer has been told of: by a bill, or on the end of a dispute over it."""

    bill = models.ForeignKey(Bill, models.PROTECT, related_name="+", db_index=False)
    most = money_field(help_text="What the customer was told. It never takes more.")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="autopay_drafts")
    draft_date = models.DateField()
    is_done = models.BooleanField(default=False)
    # It was stopped and its due date put off. That happens only once, however often autopay is turned on and off.
    was_excused = models.BooleanField(default=False)
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["bill", "draft_date"], name="a_bill_is_drafted_once")]
        indexes = [models.Index(fields=["draft_date"], condition=Q(is_done=False), name="drafts_to_make")]

    def __str__(self) -> str:
        return f"Draft for bill {self.bill_id}"
