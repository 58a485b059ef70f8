from django import forms
from django.contrib import admin

from accounts.forms import MoneyField
from accounts.staff.operations import Operation, RecordAdmin
from billing.disputes.disputing import close_dispute
from billing.disputes.models import Dispute


@admin.register(Dispute)
class DisputeAdmin(RecordAdmin[Dispute]):
    list_display = ["__str__", "account", "bill", "amount", "opened_date", "status"]
    list_select_related = ["account", "bill"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("opened_date", "bill", "amount", "status")


@DisputeAdmin.offers
class Answer(Operation):
    title = "Answer the dispute"
    route = "answer-the-dispute"
    permission = "billing.change_dispute"
    explanation = "To uphold it, first cancel and rebill the period, or give a credit here."
    status = forms.ChoiceField(label="Finding", choices=Dispute.Status.choices[1:3], widget=forms.RadioSelect)
    credit = MoneyField(min_value=0, initial="0.00")
    answer = forms.CharField(max_length=2000, widget=forms.Textarea({"rows": 4}), help_text="The customer reads this.")

    @classmethod
    def applies_to(cls, subject: Dispute) -> bool:
        return subject.status == Dispute.Status.OPEN

    def perform(self) -> str:
        close_dispute(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "The customer has been told."
