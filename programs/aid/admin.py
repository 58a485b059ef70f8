from django.contrib import admin

from accounts.staff.operations import RecordAdmin
from programs.aid.models import AidApplication


@admin.register(AidApplication)
class AidApplicationAdmin(RecordAdmin[AidApplication]):
    list_display = ["told_date", "account", "agency", "last_date"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("told_date", "agency", "last_date")
