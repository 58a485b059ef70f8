from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.forms import DayField, MoneyField
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.tariffs.library import current_book
from programs.lighting import inventory, removals
from programs.lighting.models import FacilitiesRental, FixtureCost, Light, LightRemoval

PERMISSION = "programs.change_light"


@admin.register(Light)
class LightAdmin(RecordAdmin[Light]):
    list_display = ["location", "account", "fixture", "count", "installed_date", "is_removal_wanted", "removed_date"]
    list_select_related = ["account"]
    list_filter = [("installed_date", admin.EmptyFieldListFilter), "is_removal_wanted"]
    search_fields = ["account__number__exact", "location"]
    account_panel = ("location", "fixture", "count", "installed_date", "removed_date")


@admin.register(LightRemoval)
class LightRemovalAdmin(RecordAdmin[LightRemoval]):
    list_display = ["__str__", "account", "light", "count", "replacement", "status", "charge", "requested_date"]
    list_select_related = ["account", "light"]
    list_filter = ["status", "is_at_closing"]
    search_fields = ["account__number__exact"]
    account_panel = ("requested_date", "count", "replacement", "status", "charge")


class FixtureCostForm(forms.ModelForm[FixtureCost]):
    def clean_fixture(self) -> str:
        code: str = self.cleaned_data["fixture"].upper()
        try:
            current_book().fixture(code, Month.of(timezone.localdate()))
        except Refusal as refusal:
            raise forms.ValidationError(refusal.message) from None
        return code


@admin.register(FixtureCost)
class FixtureCostAdmin(AuditedAdmin[FixtureCost]):
    form = FixtureCostForm
    list_display = ["fixture", "installed_cost", "life_years", "source"]
    search_fields = ["fixture"]


@admin.register(FacilitiesRental)
class FacilitiesRentalAdmin(AuditedAdmin[FacilitiesRental]):
    list_display = ["description", "account", "price", "per", "start_date", "end_date"]
    list_select_related = ["account"]
    autocomplete_fields = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("description", "price", "per", "start_date", "end_date")


@LightAdmin.offers
class AddLights(Operation):
    title = "Add lights"
    route = "add-lights"
    permission = PERMISSION
    explanation = "For lights that are already up. To put them on earlier bills, rebill those."
    on_list = True
    account = forms.ModelChoiceField(
        ServiceAccount.objects.all(),
        to_field_name="number",
        label="Account number",
        widget=forms.TextInput,
        error_messages={"invalid_choice": "No account has that number."},
    )
    fixture = forms.CharField(max_length=10, help_text="Its code, like 535-B or 170.")
    count = forms.IntegerField(min_value=1, max_value=100_000, initial=1)
    location = forms.CharField(max_length=200)
    installed_date = DayField()

    def perform(self) -> str:
        return f"Added {inventory.add_light(by=self.by, today=self.today, **self.cleaned_data)}."


@LightAdmin.offers
class Installed(Operation):
    title = "Record the installation"
    route = "record-the-installation"
    permission = PERMISSION

    @classmethod
    def applies_to(cls, subject: Light) -> bool:
        return subject.installed_date is None

    def perform(self) -> str:
        inventory.record_installation(self.subject, self.by, self.today)
        return "It is billed from today."


@LightAdmin.offers
class Removed(Operation):
    title = "Record a removal"
    route = "record-a-removal"
    permission = PERMISSION
    explanation = (
        "If the customer asked for it, this posts the charge that they agreed to and puts up any replacement. "
        "Otherwise there is no charge."
    )
    count = forms.IntegerField(label="How many", min_value=1, initial=1)
    has_failed = forms.BooleanField(label="They had failed, so there is no charge", required=False)

    @classmethod
    def applies_to(cls, subject: Light) -> bool:
        return subject.installed_date is not None and subject.removed_date is None

    def perform(self) -> str:
        inventory.record_removal(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "It is recorded."


@LightRemovalAdmin.offers
class QuoteRemoval(Operation):
    title = "Quote the charge"
    route = "quote-the-charge"
    permission = "programs.change_lightremoval"
    explanation = (
        "The unused part of these lights' economic life, for all of them. The customer has to agree to it, "
        "unless their service has stopped: then it is charged now."
    )
    charge = MoneyField(min_value=0)
    working = forms.CharField(label="How it was worked out", max_length=500, help_text="The customer reads this.")

    @classmethod
    def applies_to(cls, subject: LightRemoval) -> bool:
        return subject.status in (LightRemoval.Status.TO_QUOTE, LightRemoval.Status.QUOTED)

    def perform(self) -> str:
        removals.quote_removal(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "The customer is told."


@LightRemovalAdmin.offers
class CallOffRemoval(Operation):
    title = "Call it off"
    route = "call-it-off"
    permission = "programs.call_off_lightremoval"
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: LightRemoval) -> bool:
        return subject.status in LightRemoval.OPEN and not subject.is_at_closing

    def perform(self) -> str:
        removals.call_off_removal(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "The lights stay as they are."
