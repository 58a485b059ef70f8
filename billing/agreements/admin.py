from datetime import date
from typing import Any

from django import forms
from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.forms import DayField, MoneyField
from accounts.periods import spell
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.agreements import agreeing
from billing.agreements.models import Agreement
from billing.agreements.renegotiating import offer_new_terms, renegotiate
from billing.ledger.balances import balance_of


@admin.register(Agreement)
class AgreementAdmin(RecordAdmin[Agreement]):
    list_display = ["__str__", "account", "start_date", "amount", "unbilled", "status"]
    list_select_related = ["account"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("start_date", "amount", "instalment_count", "unbilled", "status")


class _WithTerms(Operation):
    permission = "billing.add_agreement"

    instalments = forms.IntegerField(label="Installments", min_value=1)
    is_hardship = forms.BooleanField(
        label="Hardship",
        required=False,
        help_text=f"Allows up to {agreeing.MOST_HARDSHIP_INSTALMENTS} installments, and the two terms below.",
    )
    down_payment = MoneyField(required=False, min_value=0, help_text="Only for hardship.")
    down_payment_date = DayField(label="Down payment due", required=False, help_text="Only for hardship.")
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["instalments"].help_text = self._usual_terms()

    def _usual_terms(self) -> str:
        try:
            usual = self.usual_offer()
        except Refusal as refusal:
            return f"The usual terms are not available. {refusal.message}"
        down = "nothing down"
        if usual.down_payment:
            down = f"{dollars(usual.down_payment)} down by {spell(usual.down_payment_date)}"
        rest = f"{usual.instalment_count} installments of about {dollars(usual.instalments[0])}"
        return f"The debt is {dollars(usual.amount)}. The longest usual terms are {down}, and {rest}."

    def usual_offer(self) -> Agreement:
        raise NotImplementedError

    def _hardship(self) -> agreeing.Hardship | None:
        terms = agreeing.Hardship(self.cleaned_data["down_payment"], self.cleaned_data["down_payment_date"])
        if self.cleaned_data["is_hardship"]:
            return terms
        if terms != agreeing.Hardship():
            raise Refusal("needs_hardship", "Other terms for the down payment are only for hardship. Check that box.")
        return None


@ServiceAccountAdmin.offers
class MakeAgreement(_WithTerms):
    title = "Make a payment agreement"
    route = "make-a-payment-agreement"
    explanation = "For a customer who agrees by phone. Staff can make one even after another was broken."

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return balance_of(subject) > 0 and not agreeing.active_agreement(subject)

    def usual_offer(self) -> Agreement:
        return agreeing.offer(self.subject, None, self.today, by_staff=True)

    def perform(self) -> Agreement:
        given = self.cleaned_data
        return agreeing.accept(
            self.subject,
            given["instalments"],
            amount=None,
            by=self.by,
            today=self.today,
            reason=given["reason"],
            hardship=self._hardship(),
        )


@ServiceAccountAdmin.offers
class Renegotiate(_WithTerms):
    title = "Change the payment agreement"
    route = "change-the-payment-agreement"
    explanation = "All that is owed today is spread afresh, with no new down payment. A second change needs hardship."

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return agreeing.active_agreement(subject) is not None

    def usual_offer(self) -> Agreement:
        return offer_new_terms(self.subject, None, self.today)

    def perform(self) -> Agreement:
        given = self.cleaned_data
        return renegotiate(
            self.subject, given["instalments"], self.by, self.today, reason=given["reason"], hardship=self._hardship()
        )


def _agreement(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    agreement = agreeing.active_agreement(account)
    if agreement is None:
        return []
    return [("Payment agreement", f"{dollars(agreement.unbilled)} is still to be billed, and is not in the balance")]


ServiceAccountAdmin.summaries.append(_agreement)
