from datetime import date

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import hour_name, instant
from accounts.sentences import Quantity, Unit, say

# Sheet 69-1.
LEAST_KW = 1000


def _hour(hour: int) -> Quantity:
    return Quantity(hour, Unit.COUNT, hour_name(hour))


class CurtailmentContract(models.Model):
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="curtailment_contracts")
    curtailable_kw = models.PositiveIntegerField("curtailable kW", validators=[MinValueValidator(LEAST_KW)])
    average_on_peak_kw = models.PositiveIntegerField(
        "average on-peak kW", help_text="Curtailment is measured from this."
    )
    other_program = models.CharField(max_length=100, blank=True, help_text="Any third-party demand response program.")
    requested_date = models.DateField(help_text="It takes part in events from 30 days after this.")
    end_date = models.DateField(null=True, blank=True, help_text="The first day without it.")

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["account"],
                condition=Q(end_date=None),
                name="one_curtailment_contract",
                violation_error_message="This account has a curtailment contract.",
            )
        ]

    def __str__(self) -> str:
        return f"Curtailment contract {self.pk}"


class CurtailmentEvent(models.Model):
    date = models.DateField()
    first_hour = models.PositiveSmallIntegerField()
    hours = models.PositiveSmallIntegerField()
    price = models.DecimalField("$ per MWh", max_digits=12, decimal_places=4)

    class Meta:
        ordering = ["-date", "-first_hour"]
        constraints = [models.UniqueConstraint(fields=["date", "first_hour"], name="one_event_at_a_time")]

    def __str__(self) -> str:
        return self.in_words

    @property
    def in_words(self) -> str:
        return say(
            _("%(event_date)s, %(from_hour)s to %(to_hour)s"),
            event_date=self.date,
            from_hour=_hour(self.first_hour),
            to_hour=_hour(self.first_hour + self.hours),
        )

    @property
    def instants(self) -> tuple[int, int]:
        opens = instant(self.date, self.first_hour)
        return opens, opens + self.hours * 3600


class Invitation(models.Model):
    """One customer's part in one event, on the terms that held when it was called."""

    contract = models.ForeignKey(CurtailmentContract, models.PROTECT, related_name="invitations")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="curtailments")
    event = models.ForeignKey(CurtailmentEvent, models.PROTECT, related_name="invitations")
    average_on_peak_kw = models.PositiveIntegerField("average on-peak kW")
    needs_attestation = models.BooleanField()
    obligated_hours = models.DecimalField(
        max_digits=4, decimal_places=2, null=True, help_text="As attested: hours owed to another program."
    )
    excluded_reason = models.CharField(max_length=500, blank=True)

    class Meta:
        verbose_name = "curtailment"
        ordering = ["-event__date", "-event__first_hour"]
        constraints = [models.UniqueConstraint(fields=["account", "event"], name="invited_once")]

    def __str__(self) -> str:
        return str(self.event)


def contract_on(account: ServiceAccount, day: date) -> CurtailmentContract | None:
    return account.curtailment_contracts.exclude(end_date__lte=day).first()
