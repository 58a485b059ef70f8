from django.db import models
from django.db.models import Q

from accounts.customers.models import ServiceAccount
from billing.fields import money_field


class Purpose(models.TextChoices):
    """Of its ledger entries. An account has one plan at a time, and an ended plan's entries come to nothing."""

    DEFERRED = "amp_deferred"
    ARREARS = "amp_arrears"


class AmpPlan(models.Model):
    """An account's time on the Average Monthly Payment plan. Its deferred balance is kept on the ledger."""

    class Status(models.TextChoices):
        REQUESTED = "requested", "Waiting for approval"
        ACTIVE = "active", "On"
        DECLINED = "declined"
        ENDED = "ended"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="amp_plans")
    status = models.CharField(max_length=10, choices=Status)
    estimate = money_field(help_text="The amount until the account has six bills.")
    estimate_date = models.DateField(null=True, help_text="When it was made, if that was after the plan began.")
    awaits_estimate = models.BooleanField(default=False, help_text="After a move, the old home's stands in.")
    arrears = money_field(default=0)
    arrears_bills = models.PositiveSmallIntegerField("bills to repay them over")
    bills_issued = models.PositiveSmallIntegerField(default=0)
    start_date = models.DateField()
    end_date = models.DateField(null=True)

    class Meta:
        verbose_name = "AMP plan"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account"], condition=Q(end_date=None), name="one_amp_plan")]

    def __str__(self) -> str:
        return f"AMP plan {self.pk}"

    @property
    def plan(self) -> str:
        return f"amp:{self.pk}"

    @property
    def arrears_plan(self) -> str:
        return f"amp-arrears:{self.pk}"
