from django import forms
from django.contrib import admin
from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.forms import DayField
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.bills.tasks import recheck
from programs.curtailment.credits import curtailed_kw
from programs.curtailment.events import call_event
from programs.curtailment.models import CurtailmentContract, CurtailmentEvent, Invitation
from programs.utilities import OTHER_UTILITY, is_another_utilitys


class CurtailmentContractForm(forms.ModelForm[CurtailmentContract]):
    def clean_account(self) -> ServiceAccount:
        account: ServiceAccount = self.cleaned_data["account"]
        if is_another_utilitys(account):
            raise forms.ValidationError(OTHER_UTILITY)
        return account


@admin.register(CurtailmentContract)
class CurtailmentContractAdmin(AuditedAdmin[CurtailmentContract]):
    form = CurtailmentContractForm
    list_display = ["__str__", "account", "curtailable_kw", "requested_date", "end_date"]
    list_select_related = ["account"]
    autocomplete_fields = ["account"]
    search_fields = ["account__number__exact"]
    account_panel = ("requested_date", "curtailable_kw", "average_on_peak_kw", "end_date")


@admin.register(CurtailmentEvent)
class CurtailmentEventAdmin(RecordAdmin[CurtailmentEvent]):
    list_display = ["__str__", "price"]


@admin.register(Invitation)
class InvitationAdmin(RecordAdmin[Invitation]):
    list_display = ["event", "account", "obligated_hours", "excluded_reason"]
    list_select_related = ["account", "event"]
    # Not in the list, where each row would fetch its own day of readings.
    readonly_fields = ["curtailed"]
    search_fields = ["account__number__exact"]

    @admin.display(description="Curtailed kW")
    def curtailed(self, invitation: Invitation) -> object:
        return curtailed_kw(invitation)


@CurtailmentEventAdmin.offers
class CallEvent(Operation):
    title = "Call an event"
    route = "call-an-event"
    permission = "programs.add_curtailmentevent"
    on_list = True
    explanation = "By 4 pm on the day before. The price comes from that day's SPP file, and customers are told at once."
    date = DayField()
    first_hour = forms.IntegerField(min_value=0, max_value=23, help_text="From 0 to 23. 15 is 3 pm.")
    hours = forms.IntegerField(label="How many hours", min_value=1, max_value=24)

    def perform(self) -> CurtailmentEvent:
        return call_event(CurtailmentEvent(**self.cleaned_data), self.by, timezone.now())


@InvitationAdmin.offers
class Exclude(Operation):
    title = "Give no credit"
    route = "give-no-credit"
    permission = "programs.add_curtailmentevent"
    explanation = "For use that was low anyway, as in a shutdown. A bill that has the credit is corrected."
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: Invitation) -> bool:
        return not subject.excluded_reason

    @transaction.atomic
    def perform(self) -> str:
        account, reason = self.subject.account.lock(), self.cleaned_data["reason"]
        account.curtailments.filter(pk=self.subject.pk).update(excluded_reason=reason)
        record(account, self.by, f"Excluded the curtailment of {self.subject}", reason)
        recheck(account.bills.standing().filter(end_date__gt=self.subject.event.date))
        return "It earns no credit."
