from datetime import date

from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.customers.admin import PremisesAdmin, ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.cutoffs.models import SafetyShutoff, ServiceOrder
from billing.cutoffs.safety import switching
from billing.cutoffs.safety.wording import why_it_is_off


@admin.register(SafetyShutoff)
class SafetyShutoffAdmin(RecordAdmin[SafetyShutoff]):
    list_display = ["__str__", "premises", "cause", "off_at", "cleared_date"]
    list_select_related = ["premises"]
    list_filter = ["cause", ("cleared_date", admin.EmptyFieldListFilter)]
    search_fields = ["premises__street", "account__number__exact"]
    ordering = ["-pk"]
    account_panel = ("off_at", "cause", "cleared_date")


def _shutoff(account: ServiceAccount, today: date) -> list[tuple[str, object]]:
    why = why_it_is_off(account) if account.has_service_ahead(today) else ""
    return [("Off for safety", why)] if why else []


ServiceAccountAdmin.summaries.append(_shutoff)


@PremisesAdmin.offers
class ShutOff(Operation):
    title = "Record a safety shutoff"
    route = "record-a-safety-shutoff"
    permission = "billing.add_safetyshutoff"
    explanation = "For power that has been turned off for danger or tampering. It stays off until staff clear this."
    cause = forms.ChoiceField(choices=SafetyShutoff.Cause, widget=forms.RadioSelect)
    remedy = forms.CharField(
        label="What must be put right",
        max_length=500,
        help_text="Whoever lives here reads this, now or later. Name nobody.",
    )
    off_at = forms.DateTimeField(
        label="Turned off at",
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local"}),
        help_text="Leave it empty for now.",
    )
    tampered_date = DayField(
        label="The tampering began on",
        required=False,
        help_text="Your estimate. Unmetered use from that day can be billed, however long ago it was.",
    )

    def perform(self) -> SafetyShutoff:
        return switching.shut_off(self.subject, by=self.by, now=timezone.now(), **self.cleaned_data)


@SafetyShutoffAdmin.offers
class Clear(Operation):
    title = "Clear it"
    route = "clear-it"
    permission = "billing.add_safetyshutoff"
    explanation = "A reconnection is ordered, unless the premises are empty or are also off for something else."
    reason = reason_field()
    was_in_error = forms.BooleanField(
        label="The shutoff was our mistake",
        required=False,
        help_text="Reconnection is then free, and any tampering fee since is canceled.",
    )

    @classmethod
    def applies_to(cls, subject: SafetyShutoff) -> bool:
        return subject.cleared_date is None

    def perform(self) -> str:
        switching.clear(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        orders = ServiceOrder.objects.filter(account__premises=self.subject.premises_id, status__in=ServiceOrder.OPEN)
        order = orders.filter(action=ServiceOrder.Action.RECONNECT).first()
        if order:
            return f"It is cleared. {order} is waiting, and must be done within 24 hours."
        return "It is cleared. The premises stay off, because they are empty or off for something else."


@SafetyShutoffAdmin.offers
class FindInError(Operation):
    title = "It was our mistake"
    route = "it-was-our-mistake"
    permission = "billing.add_safetyshutoff"
    explanation = "Its reconnection and tampering fees are canceled. Readings that were changed are not changed back."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: SafetyShutoff) -> bool:
        return subject.cleared_date is not None and not subject.was_in_error

    def perform(self) -> str:
        switching.find_in_error(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "Any fees are canceled, and the customer is told."
