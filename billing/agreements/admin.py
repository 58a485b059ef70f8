from django import forms
from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.agreements import agreeing
from billing.agreements.models import Agreement
from billing.ledger.balances import balance_of


@admin.register(Agreement)
class AgreementAdmin(RecordAdmin[Agreement]):
    list_display = ["__str__", "account", "start_date", "amount", "unbilled", "status"]
    list_select_related = ["account"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("start_date", "amount", "instalment_count", "unbilled", "status")


@ServiceAccountAdmin.offers
class MakeAgreement(Operation):
    title = "Make a payment agreement"
    route = "make-a-payment-agreement"
    permission = "billing.add_agreement"
    explanation = "For a customer who agrees by phone. Staff can make one even after another was broken."
    instalments = forms.IntegerField(min_value=1)
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return balance_of(subject) > 0 and not agreeing.active_agreement(subject)

    def perform(self) -> Agreement:
        return agreeing.accept(self.subject, amount=None, by=self.by, today=self.today, **self.cleaned_data)
