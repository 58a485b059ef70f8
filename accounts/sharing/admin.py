from django.contrib import admin

from accounts.sentences import together
from accounts.sharing.models import Share
from accounts.sharing.revoking import revoke, what_they_set_up
from accounts.staff.operations import Operation, RecordAdmin, reason_field


@admin.register(Share)
class ShareAdmin(RecordAdmin[Share]):
    list_display = ["email", "account", "access", "invited_date", "revoked_date"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact", "email"]
    account_panel = ("email", "access", "invited_date", "revoked_date")


@ShareAdmin.offers
class Revoke(Operation):
    title = "Revoke"
    route = "revoke"
    permission = "accounts.change_serviceaccount"
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Share) -> bool:
        return subject.revoked_date is None

    @property
    def explanation(self) -> str:  # type: ignore[override]
        return together(trace.text for trace in what_they_set_up(self.subject)) or "They have set up nothing to undo."

    def perform(self) -> str:
        revoke(self.subject, self.by, self.today, self.cleaned_data["reason"])
        return "They no longer have access, and the holder has been told."
