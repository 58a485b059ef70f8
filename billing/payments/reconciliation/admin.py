from django.conf import settings
from django.contrib import admin
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from accounts.work import enqueue
from billing.payments.reconciliation.models import Discrepancy, Reconciliation
from billing.payments.stripe.client import require_stripe
from billing.payments.tasks import reconcile_payments


@admin.register(Reconciliation)
class ReconciliationAdmin(RecordAdmin[Reconciliation]):
    list_display = ["__str__", "started_at", "finished_at", "checked", "mended", "problem"]


@ReconciliationAdmin.offers
class ReconcileNow(Operation):
    title = "Reconcile now"
    route = "reconcile-now"
    permission = "billing.add_reconciliation"
    explanation = f"It also runs by itself each day at {settings.RECONCILIATION_HOUR}:00. Nothing is posted twice."
    on_list = True

    def perform(self) -> Reconciliation:
        require_stripe()
        run = Reconciliation.plan(timezone.now())
        enqueue(reconcile_payments, run.pk)
        return run


@admin.register(Discrepancy)
class DiscrepancyAdmin(RecordAdmin[Discrepancy]):
    list_display = ["kind", "reference", "account", "amount", "found_date", "explanation"]
    list_select_related = ["account"]
    list_filter = [("explanation", admin.EmptyFieldListFilter), "kind"]
    search_fields = ["reference__exact", "account__number__exact"]
    account_panel = ("found_date", "kind", "amount", "explanation")


@DiscrepancyAdmin.offers
class Explain(Operation):
    title = "Explain it"
    route = "explain-it"
    permission = "billing.add_reconciliation"
    explanation = "This takes it off the operations page. It posts nothing: adjust the account first, if it needs that."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Discrepancy) -> bool:
        return not subject.explanation

    @transaction.atomic
    def perform(self) -> str:
        self.subject.explanation = self.cleaned_data["reason"]
        self.subject.save(update_fields=["explanation"])
        record(self.subject.account, self.by, f"Explained '{self.subject}'", self.subject.explanation)
        return "It is explained."
