from django.contrib import admin

from accounts.staff.operations import RecordAdmin
from billing.usage.models import HighBillAlert


@admin.register(HighBillAlert)
class HighBillAlertAdmin(RecordAdmin[HighBillAlert]):
    list_display = ["account", "threshold", "quiet_until_date"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("threshold", "quiet_until_date")
