from datetime import date

from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.staff.operations import RecordAdmin
from billing.ledger.balances import standing
from billing.ledger.models import LedgerEntry


@admin.register(LedgerEntry)
class LedgerEntryAdmin(RecordAdmin[LedgerEntry]):
    list_display = ["entry_date", "account", "description", "amount", "due_date", "posted_by"]
    list_select_related = ["account", "posted_by"]
    list_filter = ["kind"]
    search_fields = ["account__number__exact"]
    account_panel = ("entry_date", "description", "amount", "due_date")


def _owed(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    owed = standing(account, today)
    return [("Balance", dollars(owed.balance)), ("Past due", dollars(owed.past_due))]


ServiceAccountAdmin.summaries.append(_owed)
