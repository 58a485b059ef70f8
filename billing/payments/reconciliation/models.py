"""Holding our payments against the processor's own records. `stripe.reconciling` does it."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Self

from django.db import models
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from billing.fields import money_field

# A payment can succeed on the processor's page a day after it was begun there.
_OVERLAP = timedelta(days=2)
_FIRST_TIME = timedelta(days=7)


class Reconciliation(models.Model):
    started_at = models.DateTimeField()
    since_at = models.DateTimeField("covers payments from")
    finished_at = models.DateTimeField(null=True)
    checked = models.PositiveIntegerField("records checked", default=0)
    mended = models.PositiveIntegerField("records that we had missed", default=0)
    problem = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Reconciliation {self.pk}"

    @classmethod
    def plan(cls, now: datetime, since_at: datetime | None = None) -> Self:
        """It goes back at least to the last one that finished."""
        last = cls.objects.exclude(finished_at=None).order_by("started_at").last()
        needed_at = last.started_at - _OVERLAP if last else now - _FIRST_TIME
        return cls.objects.create(started_at=now, since_at=min(needed_at, since_at or now))


class Discrepancy(models.Model):
    """Something in the processor's records, or in ours, that the other does not bear out."""

    class Kind(models.TextChoices):
        UNKNOWN_PAYMENT = "unknown_payment", "Stripe took money for no payment of ours"
        SECOND_CHARGE = "second_charge", "Stripe took one payment twice"
        OTHER_AMOUNT = "other_amount", "Stripe took another amount than we posted"
        NOT_AT_STRIPE = "not_at_stripe", "Stripe's records do not bear out ours"
        UNKNOWN_REFUND = "unknown_refund", "Stripe sent back money of no payment of ours"
        ADJUSTED = "adjusted", "Not posted, because staff seem to have adjusted the account for it"
        TEST_MODE = "test_mode", "News from Stripe's test mode, which was not believed"
        PAID_BACK_TWICE = "paid_back_twice", "Someone else's payment was returned after we refunded it"
        STUCK_REFUND = "stuck_refund", "Someone else's money cannot go back to their card or bank account"
        CHECK_HELD = "check_held", "A refund check is waiting for a claim to be confirmed"

    kind = models.CharField("what", max_length=20, choices=Kind)
    reference = models.CharField("Stripe's id", max_length=255)
    account = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="+")
    amount = money_field(null=True)
    detail = models.CharField(max_length=500, blank=True)
    found_date = models.DateField("found")
    explanation = models.CharField(max_length=500, blank=True)

    class Meta:
        verbose_name_plural = "discrepancies"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["kind", "reference"], name="a_discrepancy_is_listed_once")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.reference}"


def note_discrepancy(
    kind: Discrepancy.Kind,
    reference: str,
    amount: Decimal | None = None,
    *,
    account: ServiceAccount | None = None,
    detail: str = "",
) -> None:
    found = {"amount": amount, "account": account, "detail": detail[:500], "found_date": timezone.localdate()}
    Discrepancy.objects.get_or_create(kind=kind, reference=reference, defaults=found)
