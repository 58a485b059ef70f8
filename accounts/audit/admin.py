from django.contrib import admin

from accounts.audit.models import AuditEntry
from accounts.staff.operations import RecordAdmin


@admin.register(AuditEntry)
class AuditEntryAdmin(RecordAdmin[AuditEntry]):
    list_display = fields = ("made_at", "account", "who", "what", "reason")
    list_select_related = ["account", "actor"]
    search_fields = ["account__number__exact", "actor__email__iexact"]
    account_panel = ("made_at", "who", "what", "reason")

    def who(self, entry: AuditEntry) -> str:
        return str(entry.actor or "The portal")
