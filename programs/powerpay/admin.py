from django.contrib import admin

from accounts.staff.operations import RecordAdmin
from programs.powerpay.models import PowerPayPlan


@admin.register(PowerPayPlan)
class PowerPayPlanAdmin(RecordAdmin[PowerPayPlan]):
    list_display = ["__str__", "account", "status", "start_date", "charged_to_date", "end_date"]
    list_select_related = ["account"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("requested_date", "status", "charged_to_date", "threshold")
