from django.contrib import admin

from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.autopay.enrolling import cancel_autopay
from billing.autopay.models import Autopay


@admin.register(Autopay)
class AutopayAdmin(RecordAdmin[Autopay]):
    list_display = ["account", "saved_method", "status", "authorized_by", "authorized_at"]
    list_select_related = ["account", "saved_method", "authorized_by"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("saved_method", "status", "authorized_by", "authorized_at", "problem")


@AutopayAdmin.offers
class Cancel(Operation):
    title = "Cancel autopay"
    route = "cancel-autopay"
    permission = "billing.change_autopay"
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Autopay) -> bool:
        return subject.status != Autopay.Status.CANCELLED

    def perform(self) -> str:
        cancel_autopay(self.subject.account, self.by, self.today, self.cleaned_data["reason"])
        return "Autopay is off."
