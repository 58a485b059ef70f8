from django.db import models
from django.db.models import Q

from accounts.customers.models import ServiceAccount
from billing.ledger.models import LedgerEntry


class MeterOptOut(models.Model):
    class Status(models.TextChoices):
        REQUESTED = "requested", "Waiting for your acknowledgement"
        ACKNOWLEDGED = "acknowledged", "Waiting for the fee and the new meter"
        IN_SERVICE = "in_service", "On"
        RETURNING = "returning", "Waiting for a digital meter"
        ENDED = "ended"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="meter_opt_outs")
    status = models.CharField(max_length=20, choices=Status, default=Status.REQUESTED)
    requested_date = models.DateField()
    fee = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="+")
    installed_date = models.DateField(null=True)
    denials = models.PositiveSmallIntegerField("times access was denied", default=0)
    fee_end_date = models.DateField("monthly fee ends", null=True)
    # It is set only while the end rests on an unpaid monthly fee, so that the end can be judged again.
    unpaid_due_date = models.DateField("ended for the fee that was due on", null=True)

    class Meta:
        verbose_name = "non-standard meter request"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account"], condition=~Q(status="ended"), name="one_opt_out")]

    def __str__(self) -> str:
        return f"Non-standard meter request {self.pk}"

    @property
    def plan(self) -> str:
        return f"fee:non_standard_meter:{self.pk}"

    @property
    def is_paid(self) -> bool:
        return self.fee is not None and not self.fee.remainder.amount


def open_opt_out(account: ServiceAccount) -> MeterOptOut | None:
    return account.meter_opt_outs.exclude(status=MeterOptOut.Status.ENDED).first()
