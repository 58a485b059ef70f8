from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import Meter, ServiceAccount
from accounts.forms import DayField, MoneyField
from accounts.meters.finding import LATEST_STAY_FIRST
from accounts.refusals import Refusal
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.ledger.posting import has_had_final_bill
from billing.service import displacing, objecting, starting
from billing.service.models import Application, Displacement, LeaveOnAgreement
from billing.service.moving_out import move_out
from billing.service.screening import displaced_by, find_premises


@admin.register(Application)
class ApplicationAdmin(RecordAdmin[Application]):
    list_display = ["__str__", "status", "question"]
    list_filter = ["status"]
    search_fields = ["name", "street"]
    readonly_fields = ["occupant"]

    def occupant(self, application: Application) -> str:
        return _about_the_occupant(application) or "-"


def _about_the_occupant(application: Application) -> str:
    premises = find_premises(application.street, application.zip_code)
    if application.status != Application.Status.WAITING or premises is None:
        return ""
    occupant = displaced_by(premises, application.start_date)
    if occupant is None:
        return ""
    concerns = displacing.concerns_about(application, occupant, timezone.localdate())
    return " ".join([f"{occupant.customer} has service there, on account {occupant}.", *concerns])


@admin.register(Displacement)
class DisplacementAdmin(RecordAdmin[Displacement]):
    list_display = ["told_date", "account", "application", "status"]
    list_select_related = ["account", "application"]
    list_filter = ["status"]
    search_fields = ["account__number__exact"]
    account_panel = ("told_date", "application", "status")


@DisplacementAdmin.offers
class RecordObjection(Operation):
    title = "Record their objection"
    route = "record-their-objection"
    permission = "accounts.change_serviceaccount"
    explanation = "For an occupant who calls to say that they are staying. A start that was granted waits again."
    words = forms.CharField(label="What they say", max_length=objecting.LONGEST_OBJECTION)

    @classmethod
    def applies_to(cls, subject: Displacement) -> bool:
        return subject.may_object(timezone.localdate())

    def perform(self) -> str:
        objecting.object_to(self.subject, self.cleaned_data["words"], self.by, self.today)
        return "Their service stays on. The application is waiting for a decision."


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
    meter = forms.CharField(label="Meter number", max_length=40, help_text="It names the premises.")
    start_date = DayField(required=False, help_text="Only if the day that was asked for can no longer be kept.")
    annual_bill = MoneyField(
        label="Estimated annual bill", min_value=1, required=False, help_text="Needed for a business."
    )
    reason = forms.CharField(
        max_length=500,
        required=False,
        help_text="Needed over an objection, a protection, little notice or a new doubt.",
    )

    @property
    def explanation(self) -> str:  # type: ignore[override]
        told = "Anyone who has service there is moved out on the start date, and told why."
        return f"{told} {_about_the_occupant(self.subject)}"

    def perform(self) -> ServiceAccount:
        meter = Meter.objects.filter(number__iexact=self.cleaned_data["meter"]).order_by(LATEST_STAY_FIRST).first()
        if not meter:
            raise Refusal("unknown_meter", "There is no such meter. Add the premises and its meter first.")
        self.subject.start_date = self.cleaned_data["start_date"] or self.subject.start_date
        return starting.grant(
            self.subject,
            meter.premises,
            self.by,
            self.today,
            self.cleaned_data["annual_bill"],
            reason=self.cleaned_data["reason"],
        )


@ApplicationAdmin.offers
class Decline(Decision):
    title = "Decline"
    route = "decline"
    answer = forms.CharField(max_length=500, help_text="The applicant reads this when they sign in.")

    def perform(self) -> str:
        starting.decline(self.subject, self.cleaned_data["answer"], self.by)
        return "It is declined."


@ApplicationAdmin.offers
class CallOff(Operation):
    title = "Call it off"
    route = "call-it-off"
    permission = "accounts.add_serviceaccount"
    explanation = "The service does not start, and anyone whose service it would have ended keeps theirs."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Application) -> bool:
        return starting.may_call_off(subject, timezone.localdate())

    def perform(self) -> str:
        starting.call_off(self.subject, self.today, staff=self.by, reason=self.cleaned_data["reason"])
        return "It is called off."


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
