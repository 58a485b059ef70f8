from typing import Any

from django import forms
from django.contrib import admin

from accounts.staff.operations import Operation, RecordAdmin, reason_field
from programs.generation import agreeing
from programs.generation.models import NetBillingCredit, PurchaseAgreement

Status = PurchaseAgreement.Status
PERMISSION = "programs.change_purchaseagreement"


@admin.register(PurchaseAgreement)
class PurchaseAgreementAdmin(RecordAdmin[PurchaseAgreement]):
    list_display = ["__str__", "account", "option", "capacity_kw", "status", "start_date", "end_date"]
    list_select_related = ["account"]
    list_filter = ["status", "option"]
    search_fields = ["account__number__exact"]
    account_panel = ("applied_date", "option", "capacity_kw", "status")


@admin.register(NetBillingCredit)
class NetBillingCreditAdmin(RecordAdmin[NetBillingCredit]):
    list_display = ["date", "account", "description", "amount"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("date", "description", "amount")


@PurchaseAgreementAdmin.offers
class Approve(Operation):
    title = "Approve"
    route = "approve"
    permission = PERMISSION
    peak_kw = forms.DecimalField(
        label="Yearly peak, in kW",
        min_value=0,
        max_digits=12,
        decimal_places=3,
        help_text="As measured. Change it only if the load is new or has changed.",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"peak_kw": self.subject.peak_kw}

    @classmethod
    def applies_to(cls, subject: PurchaseAgreement) -> bool:
        return subject.status == Status.APPLIED

    def perform(self) -> str:
        agreeing.approve(self.subject, self.cleaned_data["peak_kw"], self.by, self.today)
        return "The customer is asked to sign."


@PurchaseAgreementAdmin.offers
class Permit(Operation):
    title = "Permit it to operate"
    route = "permit-it-to-operate"
    permission = PERMISSION
    explanation = "After the inspection. It counts from the next read day."

    @classmethod
    def applies_to(cls, subject: PurchaseAgreement) -> bool:
        return subject.status == Status.SIGNED

    def perform(self) -> str:
        agreeing.permit(self.subject, self.by, self.today)
        return "The customer is told."


@PurchaseAgreementAdmin.offers
class Decline(Operation):
    title = "Decline"
    route = "decline"
    permission = PERMISSION
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: PurchaseAgreement) -> bool:
        return subject.status in (Status.APPLIED, Status.APPROVED, Status.SIGNED)

    def perform(self) -> str:
        agreeing.decline(self.subject, self.cleaned_data["reason"], self.by, self.today)
        return "The customer is told."
