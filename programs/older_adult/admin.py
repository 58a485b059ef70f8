from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from accounts.forms import DayField
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from programs.older_adult import commission
from programs.older_adult.models import CommissionNotice


class AwaitsCall(admin.SimpleListFilter):
    title = "call to the Commission"
    parameter_name = "call"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("awaited", "Still to be made")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[CommissionNotice]) -> QuerySet[CommissionNotice]:
        if self.value() != "awaited":
            return queryset
        return queryset.filter(
            needs_call=True, called_date=None, cut_off__closed_date=None, cut_off__disconnected_date=None
        )


@admin.register(CommissionNotice)
class CommissionNoticeAdmin(RecordAdmin[CommissionNotice]):
    list_display = ["__str__", "account", "awaits_call", "earliest_date", "is_extended"]
    list_select_related = ["account", "letter", "cut_off"]
    list_filter = [AwaitsCall]
    search_fields = ["account__number__exact"]
    account_panel = ("awaits_call", "earliest_date", "is_extended")

    @admin.display(boolean=True, description="Awaits our call")
    def awaits_call(self, notice: CommissionNotice) -> bool:
        return notice.awaits_call


@CommissionNoticeAdmin.offers
class RecordCall(Operation):
    title = "Record the call"
    route = "record-the-call"
    permission = "programs.change_commissionnotice"
    explanation = "The cut-off is held until the Commission has been both called and written to, and has had its days."
    called_date = DayField(label="Called on", required=False, help_text="Leave empty for today.")
    spoke_to = forms.CharField(label="Who took the call", max_length=120)

    @classmethod
    def applies_to(cls, subject: CommissionNotice) -> bool:
        return subject.awaits_call

    def perform(self) -> str:
        commission.record_call(
            self.subject,
            called_date=self.cleaned_data["called_date"] or self.today,
            spoke_to=self.cleaned_data["spoke_to"],
            by=self.by,
            today=self.today,
        )
        return "The call is recorded."


@CommissionNoticeAdmin.offers
class Extend(Operation):
    title = "The Commission asks for more time"
    route = "the-commission-asks-for-more-time"
    permission = "programs.change_commissionnotice"
    explanation = (
        "Adds the extension, in business days, to its waiting time, counted from today if that time has passed."
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: CommissionNotice) -> bool:
        return not subject.is_extended

    def perform(self) -> str:
        commission.extend(self.subject, by=self.by, reason=self.cleaned_data["reason"], today=self.today)
        return "The cut-off is held."
