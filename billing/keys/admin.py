from django.contrib import admin

from accounts.staff.operations import Operation, RecordAdmin, reason_field

# In a worker, which loads no URLs, this import is also what registers the keys' traces.
from billing.keys.issuing import revoke_key
from billing.keys.models import UsageKey


@admin.register(UsageKey)
class UsageKeyAdmin(RecordAdmin[UsageKey]):
    list_display = ["name", "account", "maker", "made_date", "last_used_date", "revoked_date"]
    list_select_related = ["account", "maker"]
    search_fields = ["account__number__exact", "maker__email"]
    fields = ["name", "account", "maker", "made_date", "last_used_date", "revoked_date"]
    account_panel = ("name", "made_date", "last_used_date", "revoked_date")


@UsageKeyAdmin.offers
class RevokeKey(Operation):
    title = "Revoke"
    route = "revoke"
    permission = "billing.change_usagekey"
    explanation = "Whatever uses this key stops getting readings and prices at once."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: UsageKey) -> bool:
        return subject.revoked_date is None

    def perform(self) -> str:
        revoke_key(self.subject, self.by, self.today, self.cleaned_data["reason"])
        return "The key no longer works."
