from datetime import date

from django.db import models
from django.db.models import Q

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from billing.bills.models import Bill
from billing.fields import money_field


class PurchaseAgreement(models.Model):
    """From the application to run a generator alongside the grid, to the end of selling what it makes."""

    class Option(models.TextChoices):
        NET_BILLING = "net_billing", "Net billing: it offsets your own use"
        NON_FIRM = "non_firm", "Sell it as it comes (non-firm)"
        FIRM = "firm", "Sell it and promise a summer supply (firm)"

    class Source(models.TextChoices):
        SOLAR = "solar"
        WIND = "wind"
        OTHER = "other", "Water, biomass, waste or cogeneration"

    class Status(models.TextChoices):
        APPLIED = "applied", "Waiting for our review"
        APPROVED = "approved", "Waiting for your signature"
        SIGNED = "signed", "Waiting for our inspection"
        PERMITTED = "permitted", "On"
        CLOSED = "closed", "Withdrawn or declined"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="purchase_agreements")
    option = models.CharField(max_length=20, choices=Option)
    sells_gross = models.BooleanField(default=False)
    source = models.CharField(max_length=10, choices=Source)
    capacity_kw = models.DecimalField("capacity, kW", max_digits=8, decimal_places=3)
    peak_kw = models.DecimalField("yearly peak on applying, kW", max_digits=12, decimal_places=3, null=True)
    status = models.CharField(max_length=10, choices=Status, default=Status.APPLIED)
    applied_date = models.DateField()
    signed_by = models.CharField(max_length=120, blank=True)
    start_date = models.DateField(null=True)
    end_date = models.DateField(null=True, help_text="The first day without it.")

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=Q(end_date=None), name="one_purchase_agreement")
        ]

    def __str__(self) -> str:
        return f"Purchase agreement {self.pk}"

    @property
    def is_net_billing(self) -> bool:
        return self.option == self.Option.NET_BILLING


class NetBillingCredit(AppendOnly):
    """A movement of net-billing credit. It is kept off the ledger, because it pays only for energy."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="net_billing_credits")
    amount = money_field()
    description = models.CharField(max_length=200)
    date = models.DateField()
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.description


def current_agreement(account: ServiceAccount, today: date) -> PurchaseAgreement | None:
    """The earliest that has not ended: a change of option leaves its successor waiting behind it."""
    return account.purchase_agreements.exclude(end_date__lte=today).last() if today < account.service.end else None
