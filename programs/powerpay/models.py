from django.db import models
from django.db.models import Q

from accounts.customers.models import ServiceAccount
from billing.fields import money_field

# Sheet 104-1.
STARTING_BALANCE = 40
MOST_ARREARS = 1500
ARREARS_PERCENT = 20
LOWEST_THRESHOLD = 25


class Purpose(models.TextChoices):
    """Of its ledger entries. An account has one plan at a time, and an ended plan's arrears come to nothing."""

    DAY = "powerpay_day"
    # The days of the first period from before the plan began.
    EARLIER_DAYS = "powerpay_earlier_days"
    # The debt that was set aside on joining, and each change to it since.
    CARRIED = "powerpay_carried"
    ARREARS = "powerpay_arrears"
    # Either side of a debt, or a later credit, that moves from a closed account to the one with the plan.
    TRANSFER = "powerpay_transfer"


class PowerPayPlan(models.Model):
    """An account's time on prepaid service. Its balance is the ledger's, with the sign turned."""

    class Status(models.TextChoices):
        PENDING = "pending", "Waiting for your first $40"
        ACTIVE = "active", "On"
        NOT_COMPLETED = "not_completed"
        ENDED = "ended"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="powerpay_plans")
    status = models.CharField(max_length=20, choices=Status, default=Status.PENDING)
    requested_date = models.DateField()
    last_payment_before = models.BigIntegerField(default=0, editable=False)
    start_date = models.DateField(null=True)
    charged_to_date = models.DateField(null=True, help_text="The first day that is not yet charged.")
    threshold = money_field(default=LOWEST_THRESHOLD)
    was_told_low = models.BooleanField(default=False)
    end_date = models.DateField(null=True)

    class Meta:
        verbose_name = "PowerPay plan"
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=Q(end_date=None), name="one_powerpay_plan")
        ]

    def __str__(self) -> str:
        return f"PowerPay plan {self.pk}"

    @property
    def arrears_plan(self) -> str:
        return f"powerpay-arrears:{self.pk}"


def open_plan(account: ServiceAccount) -> PowerPayPlan | None:
    return account.powerpay_plans.filter(end_date=None).first()


def active_plan(account: ServiceAccount) -> PowerPayPlan | None:
    return account.powerpay_plans.filter(status=PowerPayPlan.Status.ACTIVE).first()
