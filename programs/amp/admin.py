from django import forms
from django.contrib import admin
from django.db import transaction

from accounts.audit.models import record
from accounts.forms import MoneyField
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing import hooks
from programs.amp import membership
from programs.amp.models import AmpPlan
from programs.base import PROGRAMS


@admin.register(AmpPlan)
class AmpPlanAdmin(RecordAdmin[AmpPlan]):
    list_display = ["__str__", "account", "status", "start_date", "bills_issued", "end_date"]
    list_select_related = ["account"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("start_date", "status", "bills_issued", "end_date")


@AmpPlanAdmin.offers
class Decide(Operation):
    title = "Approve or decline"
    route = "approve-or-decline"
    permission = "programs.change_ampplan"
    approve = forms.BooleanField(required=False, initial=True)
    estimate = MoneyField(required=False, min_value=0, help_text="To replace ours, until there are six bills.")
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: AmpPlan) -> bool:
        return subject.status == AmpPlan.Status.REQUESTED

    @transaction.atomic
    def perform(self) -> str:
        account, given = self.subject.account.lock(), self.cleaned_data
        if not (plan := account.amp_plans.filter(status=AmpPlan.Status.REQUESTED).first()):
            raise Refusal("decided", "This request has been decided or withdrawn.")
        if given["approve"]:
            plan.estimate = given["estimate"] or plan.estimate
            membership.activate(plan, self.today)
        else:
            plan.status, plan.end_date = AmpPlan.Status.DECLINED, self.today
            plan.save()
        decided = "approved" if given["approve"] else "declined"
        record(account, self.by, f"{plan} is {decided}", given["reason"])
        PROGRAMS["amp"].tell(account, f"Your Average Monthly Payment plan is {decided}", [given["reason"]], self.today)
        hooks.reconsider(account, self.today)
        return f"It is {decided}."
