from datetime import date
from typing import Any

from django import forms
from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.undercharges.models import UnderchargePlan
from billing.undercharges.repaying import unbilled_undercharges
from billing.undercharges.spreading import offer_for, spread


@admin.register(UnderchargePlan)
class UnderchargePlanAdmin(RecordAdmin[UnderchargePlan]):
    list_display = ["__str__", "account", "start_date", "amount", "months", "unbilled"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    ordering = ["-pk"]
    account_panel = ("start_date", "amount", "months", "unbilled")


@ServiceAccountAdmin.offers
class SpreadUndercharge(Operation):
    title = "Spread the undercharge"
    route = "spread-the-undercharge"
    permission = "billing.add_agreement"
    explanation = "For a customer who asks by phone. It takes nothing down, and leaves any payment agreement as it is."
    months = forms.IntegerField()
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        offer = offer_for(self.subject)
        if offer:
            self.fields["months"].help_text = f"It is {dollars(offer.amount)}, over {offer.most_months} at most."

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return offer_for(subject) is not None

    def perform(self) -> UnderchargePlan:
        return spread(self.subject, by=self.by, today=self.today, **self.cleaned_data)


def _undercharge(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    unbilled = unbilled_undercharges(account)
    return [("Undercharge", f"{dollars(unbilled)} is still to be billed, outside the balance")] if unbilled else []


ServiceAccountAdmin.summaries.append(_undercharge)
