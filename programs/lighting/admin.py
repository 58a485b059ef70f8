from django import forms
from django.contrib import admin

from accounts.customers.models import ServiceAccount
from accounts.forms import DayField
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin
from programs.lighting import inventory
from programs.lighting.models import FacilitiesRental, Light

PERMISSION = "programs.change_light"


@admin.register(Light)
class LightAdmin(RecordAdmin[Light]):
    list_display = ["location", "account", "fixture", "count", "installed_date", "is_removal_wanted", "removed_date"]
    list_select_related = ["account"]
    list_filter = [("installed_date", admin.EmptyFieldListFilter), "is_removal_wanted"]
    search_fields = ["account__number__exact", "location"]
    account_panel = ("location", "fixture", "count", "installed_date", "removed_date")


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
    explanation = "If they came down early at the customer's wish, post the rest of their value as an adjustment."
    count = forms.IntegerField(label="How many", min_value=1, initial=1)

    @classmethod
    def applies_to(cls, subject: Light) -> bool:
        return subject.installed_date is not None and subject.removed_date is None

    def perform(self) -> str:
        inventory.record_removal(self.subject, self.cleaned_data["count"], self.by, self.today)
        return "It is recorded."
