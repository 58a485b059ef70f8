from typing import Any

from django.contrib import admin
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.periods import spell
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.collections.extensions import extend, may_extend, offer_extension
from billing.collections.models import LatePayment
from billing.collections.views import days_field


@admin.register(LatePayment)
class LatePaymentAdmin(RecordAdmin[LatePayment]):
    list_display = ["due_date", "account", "amount"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("due_date", "amount")


@ServiceAccountAdmin.offers
class GiveExtension(Operation):
    title = "Give more time to pay"
    route = "give-more-time-to-pay"
    permission = "billing.add_agreement"
    explanation = "For a customer who asks. There is no fee, and they can have it once in 12 months."

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["days"] = days_field(offer_extension(self.subject, self.today))
        self.fields["reason"] = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return may_extend(subject, timezone.localdate())

    def perform(self) -> str:
        made = extend(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return f"It is now due on {spell(made.to_date)}, and the customer has been told."
