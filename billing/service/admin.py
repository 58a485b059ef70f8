from django import forms
from django.contrib import admin

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import Meter, ServiceAccount
from accounts.forms import DayField, MoneyField
from accounts.refusals import Refusal
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.ledger.posting import has_had_final_bill
from billing.service import starting
from billing.service.models import Application, LeaveOnAgreement
from billing.service.moving_out import move_out


@admin.register(Application)
class ApplicationAdmin(RecordAdmin[Application]):
    list_display = ["__str__", "status", "question"]
    list_filter = ["status"]
    search_fields = ["name", "street"]


@admin.register(LeaveOnAgreement)
class LeaveOnAgreementAdmin(AuditedAdmin[LeaveOnAgreement]):
    list_display = ["premises", "landlord", "start_date", "end_date"]
    list_select_related = ["premises", "landlord"]
    autocomplete_fields = ["premises", "landlord"]


class Decision(Operation):
    permission = "accounts.add_serviceaccount"

    @classmethod
    def applies_to(cls, subject: Application) -> bool:
        return subject.status == Application.Status.WAITING


@ApplicationAdmin.offers
class Grant(Decision):
    title = "Grant"
    route = "grant"
    explanation = "Anyone who has service there is moved out on the start date, and told."
    meter = forms.CharField(label="Meter number", max_length=40, help_text="It names the premises.")
    start_date = DayField(required=False, help_text="Only if the day that was asked for can no longer be kept.")
    annual_bill = MoneyField(
        label="Estimated annual bill", min_value=1, required=False, help_text="Needed for a business."
    )

    def perform(self) -> ServiceAccount:
        if not (meter := Meter.objects.filter(number__iexact=self.cleaned_data["meter"]).first()):
            raise Refusal("unknown_meter", "There is no such meter. Add the premises and its meter first.")
        self.subject.start_date = self.cleaned_data["start_date"] or self.subject.start_date
        return starting.grant(self.subject, meter.premises, self.by, self.today, self.cleaned_data["annual_bill"])


@ApplicationAdmin.offers
class Decline(Decision):
    title = "Decline"
    route = "decline"
    answer = forms.CharField(max_length=500, help_text="The applicant reads this when they sign in.")

    def perform(self) -> str:
        starting.decline(self.subject, self.cleaned_data["answer"], self.by)
        return "It is declined."


@ServiceAccountAdmin.offers
class MoveOut(Operation):
    title = "Move out"
    route = "move-out"
    permission = "accounts.change_serviceaccount"
    move_out_date = DayField(
        required=False, help_text="The first day without service. Leave empty to call a move-out off."
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return not has_had_final_bill(subject)

    def perform(self) -> str:
        move_out(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "Saved. A final bill follows with the bill run of the move-out day."
