from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.figures import dollars
from accounts.refusals import Refusal
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, reason_field
from programs.contracts import terms
from programs.contracts.models import Contract


class ContractForm(forms.ModelForm[Contract]):
    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        try:
            faults = [] if self.errors else list(terms.faults(self.instance, timezone.localdate()))
        except Refusal as refusal:
            faults = [refusal.message]
        for fault in faults:
            self.add_error(None, fault)


@admin.register(Contract)
class ContractAdmin(AuditedAdmin[Contract]):
    form = ContractForm
    list_display = ["__str__", "account", "end_date", "ended_date"]
    list_select_related = ["account"]
    list_filter = ["schedule"]
    autocomplete_fields = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("schedule", "start_date", "end_date", "ended_date")
    fieldsets = [
        (None, {"fields": ["account", "schedule", "start_date", "end_date", "load_kw", "is_vetted"]}),
        ("For a credit", {"fields": ["existing_kw", "jobs", "credit_start_date"]}),
        ("For contract prices", {"fields": ["monthly", "per_kw", "per_kwh", "marginal_cost"]}),
    ]


@ContractAdmin.offers
class EndEarly(Operation):
    title = "End it early"
    route = "end-it-early"
    permission = "programs.change_contract"
    explanation = "It ends with the last bill issued. A wind or solar manufacturer always repays its credits."
    repay = forms.BooleanField(label="Economic development credits are repaid", required=False)
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: Contract) -> bool:
        return subject.ended_date is None and subject.end_date > timezone.localdate()

    def perform(self) -> str:
        owed = terms.end_early(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return f"It has ended, with {dollars(owed)} to repay."
