from django.db import models
from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from billing.fields import money_field


class Deposit(models.Model):
    """One sum asked for as security. A supplement has its own grounds, way of payment, receipt and interest."""

    class Option(models.TextChoices):
        CASH = "cash", "Pay it now"
        BILLED = "billed", "Add it to the next bill"
        INSTALMENTS = "instalments", "Spread it over the next three bills"
        DEFERRED = "deferred", "Deferred: charged only if the account falls past due"
        GUARANTEE = "guarantee", "Letter of guarantee from another customer"
        REFERENCE = "reference", "Letter of reference from another utility"
        LETTER_OF_CREDIT = "letter_of_credit", "Irrevocable letter of credit"
        SURETY_BOND = "surety_bond", "Surety bond"

    class Grounds(models.TextChoices):
        STAFF = "staff", "Staff's judgment"
        NEW_SERVICE = "new_service", "New service, with no waiver"
        RECORD = "record", "The account's record of paying"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="deposits")
    amount = money_field()
    basis = models.CharField("why", max_length=600)
    # The figures in the basis, as the API gives them.
    basis_figures = models.JSONField(default=list, editable=False)
    grounds = models.CharField(max_length=20, choices=Grounds, default=Grounds.STAFF)
    is_supplement = models.BooleanField(
        "supplemental", default=False, db_default=False, help_text="Asked for on top of one that was inadequate."
    )
    option = models.CharField(max_length=20, choices=Option)
    document = models.CharField(max_length=200, blank=True, help_text="The letter or bond on file.")
    guarantor = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="+")
    expiry_date = models.DateField(null=True)
    required_date = models.DateField()
    sized_to_date = models.DateField("sized by bills to", null=True, help_text="Empty if it rests on an estimate.")
    called_in_date = models.DateField(null=True, help_text="When a deferred deposit came to be billed.")
    charged = money_field(default=0)
    paid_date = models.DateField("paid in full", null=True)
    interest_paid = money_field(default=0)
    interest_paid_to_date = models.DateField(null=True)
    review_date = models.DateField("next review")
    closed_date = models.DateField("refunded or applied", null=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["account"], condition=Q(closed_date=None, is_supplement=False), name="one_deposit"
            )
        ]

    def __str__(self) -> str:
        return f"Deposit {self.pk}"

    @property
    def plan(self) -> str:
        return f"deposit:{self.pk}"

    @property
    def name(self) -> str:
        """As a bill shows it."""
        return _("Supplemental deposit") if self.is_supplement else _("Deposit")

    @property
    def is_cash(self) -> bool:
        return self.option in CASH_OPTIONS


CASH_OPTIONS = (Deposit.Option.CASH, Deposit.Option.BILLED, Deposit.Option.INSTALMENTS)


class DepositInterestRate(models.Model):
    """The Commission sets these each year. The tariff does not give them."""

    year = models.PositiveSmallIntegerField(unique=True)
    short_percent = models.DecimalField("percent, held up to a year", max_digits=5, decimal_places=3)
    long_percent = models.DecimalField("percent, held longer", max_digits=5, decimal_places=3)
    source = models.CharField(max_length=200, help_text="Where the figures come from.")

    class Meta:
        ordering = ["-year"]
        constraints = [
            models.CheckConstraint(
                condition=Q(short_percent__gte=0, long_percent__gte=0),
                name="interest_is_not_negative",
                violation_error_message="A rate cannot be negative.",
            )
        ]

    def __str__(self) -> str:
        return str(self.year)
