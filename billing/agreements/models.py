from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.sentences import say
from billing.fields import money_field


def split(amount: Decimal, parts: int) -> list[Decimal]:
    """Equal to the cent, with the odd cents first."""
    each, odd = divmod(int(amount * 100), parts)
    return [Decimal(each + (index < odd)).scaleb(-2) for index in range(parts)]


class Agreement(models.Model):
    """A Deferred Payment Agreement. Its debt leaves the balance, and comes back one instalment to a bill."""

    class Status(models.TextChoices):
        ACTIVE = "active"
        COMPLETED = "completed"
        BROKEN = "broken"
        RENEGOTIATED = "renegotiated"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="agreements")
    amount = money_field()
    down_payment = money_field()
    down_payment_date = models.DateField("down payment due")
    instalment_count = models.PositiveSmallIntegerField("installments")
    instalments_billed = models.PositiveSmallIntegerField("installments billed", default=0)
    lowered_by = money_field(
        default=0, help_text="Debt that proved not to be owed. It comes off the last installments."
    )
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="+")
    # The cut-off notice, if paying the down payment that it offered is what started this.
    offered_by = models.ForeignKey("billing.PaymentDemand", models.PROTECT, null=True, related_name="+")
    began_in_error = models.BooleanField(
        default=False,
        help_text="It was needed only because of a mistake, so breaking it leaves no mark.",
    )
    terms = models.TextField("terms accepted")
    status = models.CharField(max_length=12, choices=Status, default=Status.ACTIVE)
    start_date = models.DateField()
    end_date = models.DateField(null=True)

    class Meta:
        verbose_name = "payment agreement"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account"], condition=Q(status="active"), name="one_agreement")]

    def __str__(self) -> str:
        return f"Payment agreement {self.pk}"

    @property
    def plan(self) -> str:
        return f"agreement:{self.pk}"

    @property
    def instalments(self) -> list[Decimal]:
        left = self.amount - self.down_payment - self.lowered_by
        instalments = []
        for agreed in split(self.amount - self.down_payment, self.instalment_count):
            instalments.append(min(agreed, left))
            left -= instalments[-1]
        return instalments

    @property
    def unbilled(self) -> Decimal:
        is_active = self.status == self.Status.ACTIVE
        return sum(self.instalments[self.instalments_billed :] if is_active else [], Decimal("0.00"))

    @property
    def next_instalment(self) -> Decimal:
        return self.instalments[self.instalments_billed] if self.unbilled else Decimal("0.00")

    def take_next_instalment(self) -> tuple[Decimal, str]:
        """Count it as billed, and give its amount and description. The caller posts it, and saves this."""
        amount = self.next_instalment
        self.instalments_billed += 1
        description = _("Payment agreement: installment %(number)s of %(count)s")
        return amount, say(description, number=self.instalments_billed, count=self.instalment_count)
