from django.db import models
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing.bills.models import Bill
from billing.fields import money_field
from billing.ledger.models import LedgerEntry
from billing.repricing.limits import not_repriced
from billing.tariffs.models import TariffVersion

LONGEST_REASON = 300


class Repricing(models.Model):
    """The work of bringing issued bills and fees up to an edition of the tariff book."""

    class Stage(models.TextChoices):
        SURVEYING = "surveying", "Finding whom it touches"
        UNDECIDED = "undecided", "Waiting for a decision"
        SETTLING = "settling", "Putting accounts right"
        DONE = "done"
        TAKEN_OVER = "taken_over", "Taken over by a later repricing"

    class Remedy(models.TextChoices):
        NEXT_BILL = "next_bill", "Put the difference on the next bill"
        REBILL = "rebill", "Issue corrected bills"

    WORKING = (Stage.SURVEYING, Stage.SETTLING)

    first_edition = models.PositiveIntegerField()
    edition = models.PositiveIntegerField(unique=True)
    stage = models.CharField(max_length=20, choices=Stage, default=Stage.SURVEYING)
    reason = models.CharField(max_length=LONGEST_REASON, help_text="Customers read this.")
    started_at = models.DateTimeField(default=timezone.now)
    remedy = models.CharField(max_length=20, choices=Remedy, blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_date = models.DateField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Repricing {self.pk}"

    @property
    def versions(self) -> QuerySet[TariffVersion]:
        """The superseding versions that it is for."""
        return TariffVersion.objects.filter(edition__range=(self.first_edition, self.edition)).order_by("edition")

    @property
    def not_repriced(self) -> list[str]:
        return not_repriced(row.version for row in self.versions)

    @property
    def is_decided(self) -> bool:
        return bool(self.remedy)

    @property
    def has_report(self) -> bool:
        return self.stage in (self.Stage.UNDECIDED, self.Stage.DONE)


class RepricingBatch(models.Model):
    """The accounts whose ids lie in a range, to be surveyed or settled."""

    repricing = models.ForeignKey(Repricing, models.PROTECT, related_name="batches")
    stage = models.CharField(max_length=20, choices=Repricing.Stage)
    first_account_id = models.BigIntegerField()
    last_account_id = models.BigIntegerField()
    size = models.PositiveIntegerField()
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["repricing"], condition=Q(finished_at=None), name="repricing_unfinished")]

    def __str__(self) -> str:
        return f"Repricing batch {self.pk}"


class RepricedCharge(models.Model):
    """A row of a repricing's report: one bill or fee that it touches, or an account that it could not price."""

    class Outcome(models.TextChoices):
        FOUND = "found", "Not yet put right"
        REBILLED = "rebilled", "Corrected bill"
        CARRIED = "carried", "Posted to the account"
        FAILED = "failed", "Could not be priced"

    repricing = models.ForeignKey(Repricing, models.PROTECT, related_name="charges")
    stage = models.CharField(max_length=20, choices=Repricing.Stage)
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="+")
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+", db_index=False)
    description = models.TextField(help_text="The bill or fee, or else the problem.")
    charged = money_field(default=0)
    difference = money_field(default=0, help_text="Tax included, and after the limit on back-billing.")
    forgiven = money_field(default=0, help_text="Too old to bill.")
    outcome = models.CharField(max_length=20, choices=Outcome)

    class Meta:
        indexes = [models.Index(fields=["repricing"], condition=Q(outcome="failed"), name="repricing_failures")]

    def __str__(self) -> str:
        return self.description


class PriceDifference(models.Model):
    """Money that was charged or credited for a bill that still stands, or for a fee. The next bill shows it."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="price_differences")
    repricing = models.ForeignKey(Repricing, models.PROTECT, related_name="+")
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="price_differences")
    fee = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="price_differences")
    description = models.CharField(max_length=200)
    reason = models.CharField(max_length=LONGEST_REASON)
    amount = money_field()
    forgiven = money_field(help_text="Too old to bill.")
    posted_date = models.DateField()
    # The bill that listed it. A closed account gets a notice instead, and this is then its final bill.
    shown_on = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["repricing", "bill"], name="a_bill_is_repriced_once"),
            models.UniqueConstraint(fields=["repricing", "fee"], name="a_fee_is_repriced_once"),
        ]

    def __str__(self) -> str:
        return f"Price difference for {self.description}"


class SettledEdition(models.Model):
    """The account's bills have been put right up to this edition of the book, whatever edition priced them."""

    account = models.OneToOneField(ServiceAccount, models.PROTECT, primary_key=True, related_name="settled_edition")
    edition = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"Edition {self.edition}"
