from datetime import date

from django import forms
from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.forms import MoneyField
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.ledger import adjustments
from billing.ledger.models import LedgerEntry, PaymentDemand, Postponement
from billing.ledger.statement import statement_of


@admin.register(LedgerEntry)
class LedgerEntryAdmin(RecordAdmin[LedgerEntry]):
    list_display = ["entry_date", "account", "description", "amount", "due_date", "posted_by"]
    list_select_related = ["account", "posted_by"]
    list_filter = ["kind"]
    search_fields = ["account__number__exact"]
    account_panel = ("entry_date", "description", "amount", "posted_by")


@admin.register(PaymentDemand)
class PaymentDemandAdmin(RecordAdmin[PaymentDemand]):
    list_display = ["made_date", "account", "kind", "amount", "pay_by_date", "down_payment"]
    list_select_related = ["account"]
    list_filter = ["kind"]
    search_fields = ["account__number__exact"]
    exclude = ["statement"]
    account_panel = ("made_date", "kind", "amount", "pay_by_date")


@admin.register(Postponement)
class PostponementAdmin(RecordAdmin[Postponement]):
    list_display = ["made_date", "account", "reason", "from_date", "to_date"]
    list_select_related = ["account"]
    list_filter = ["reason"]
    search_fields = ["account__number__exact"]
    account_panel = ("made_date", "reason", "from_date", "to_date")


@LedgerEntryAdmin.offers
class CancelEntry(Operation):
    title = "Waive or undo"
    route = "waive-or-undo"
    permission = "billing.add_ledgerentry"
    explanation = "Posts the opposite entry. Both stay on the ledger."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: LedgerEntry) -> bool:
        return adjustments.can_cancel(subject)

    def perform(self) -> str:
        adjustments.cancel_entry(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "It is cancelled."


@ServiceAccountAdmin.offers
class Adjust(Operation):
    title = "Post an adjustment"
    route = "post-an-adjustment"
    permission = "billing.add_ledgerentry"
    direction = forms.TypedChoiceField(choices=[(-1, "Credit"), (1, "Charge")], coerce=int, widget=forms.RadioSelect)
    amount = MoneyField(min_value=0)
    description = forms.CharField(max_length=150, help_text="The customer reads this.")
    reason = reason_field()

    def perform(self) -> LedgerEntry:
        given = self.cleaned_data
        amount = given["direction"] * given["amount"]
        return adjustments.adjust(self.subject, amount, given["description"], self.by, given["reason"], self.today)


def _owed(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    statement = statement_of(account, today)
    return [
        ("Amount due", dollars(statement.amount_due)),
        ("Past due", dollars(statement.past_due)),
        ("Balance", dollars(statement.balance)),
        ("The customer's statement", str(statement)),
    ]


ServiceAccountAdmin.summaries.append(_owed)
