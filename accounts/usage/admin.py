from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from accounts.mappings.admin import MapAndTryAgain, UploadWithMapping
from accounts.meters.admin import EnterRead as EnterRead  # A released name.
from accounts.staff.operations import Operation, RecordAdmin
from accounts.upload_limits import MB, STAFF_UPLOAD_BYTES
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageImport
from accounts.usage.report import summary, totals
from accounts.usage.tasks import request_import, try_import_again


@admin.register(UsageImport)
class UsageImportAdmin(RecordAdmin[UsageImport]):
    list_display = ["name", "requested_at", "requested_by", "status", "outcome"]
    list_select_related = ["requested_by"]
    list_filter = ["status"]
    fields = ["name", "meter", "meter_in_file", "requested_by", "requested_at", "earlier_try"]

    def page_context(self, request: HttpRequest, row: UsageImport) -> dict[str, Any]:
        return {"summary": totals(row.report) if row.report else ""}

    def outcome(self, job: UsageImport) -> str:
        return summary(job.report) if job.report else job.error


class _ForAMeter(Operation):
    permission = "accounts.add_usageimport"
    meter = forms.CharField(
        label="Meter number", required=False, help_text="Leave empty if the file names its meters by our numbers."
    )
    meter_in_file = forms.CharField(
        label="Meter in the file",
        required=False,
        max_length=100,
        help_text="Only to take one meter from a file that holds several.",
    )


@UsageImportAdmin.offers
class UploadUsage(UploadWithMapping, _ForAMeter):
    title = "Import a file"
    route = "import-a-file"
    kind = USAGE
    field_order = ["file"]
    file = forms.FileField(
        help_text=f"Green Button XML, CSV or .xlsx, or a zip of one. Up to {STAFF_UPLOAD_BYTES // MB} MB."
    )

    def perform(self) -> UsageImport:
        given = self.cleaned_data
        return request_import(given["file"], given["meter"], given["meter_in_file"], self.by, self.choice)


@UsageImportAdmin.offers
class MapUsage(MapAndTryAgain, _ForAMeter):
    route = "map-and-try-again"
    explanation = "Whatever an earlier try stored is taken out as the new readings go in, and bills follow."
    kind = USAGE

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial["meter"] = self.subject.meter.number if self.subject.meter else ""
        self.initial["meter_in_file"] = self.subject.meter_in_file

    @classmethod
    def applies_to(cls, subject: Any) -> bool:
        return subject.is_finished and super().applies_to(subject)

    def perform(self) -> UsageImport:
        given = self.cleaned_data
        return try_import_again(self.subject, given["meter"], given["meter_in_file"], self.by, self.choice)
