from django.contrib import admin

from accounts.staff.operations import Operation, RecordAdmin
from accounts.work import enqueue
from billing.daily.models import DailyException, DailyRun
from billing.daily.tasks import run_daily


@admin.register(DailyRun)
class DailyRunAdmin(RecordAdmin[DailyRun]):
    list_display = ["date", "started_at", "finished_at"]


@DailyRunAdmin.offers
class RunNow(Operation):
    title = "Run it now"
    route = "run-it-now"
    permission = "billing.add_billrun"
    explanation = "Does whatever is due today. Repeating it does nothing twice."
    on_list = True

    def perform(self) -> str:
        enqueue(run_daily)
        return "The daily task has been started."


@admin.register(DailyException)
class DailyExceptionAdmin(RecordAdmin[DailyException]):
    list_display = ["chore", "account", "problem", "opened_date"]
    list_select_related = ["account"]
    account_panel = ("chore", "problem", "opened_date")
