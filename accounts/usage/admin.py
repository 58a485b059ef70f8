from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from accounts.staff.operations import Operation, RecordAdmin
from accounts.uploads import MB, STAFF_UPLOAD_BYTES
from accounts.usage.models import UsageImport
from accounts.usage.report import summary
from accounts.usage.tasks import request_import


@admin.register(UsageImport)
class UsageImportAdmin(RecordAdmin[UsageImport]):
    list_display = ["name", "requested_at", "requested_by", "status", "outcome"]
    list_select_related = ["requested_by"]
    list_filter = ["status"]
    fields = ["name", "meter", "meter_in_file", "requested_by", "requested_at"]

    def page_context(self, request: HttpRequest, row: UsageImport) -> dict[str, Any]:
        return {"summary": self.outcome(row)}

    def outcome(self, job: UsageImport) -> str:
        return summary(job.report) if job.report else job.error


@UsageImportAdmin.offers
class UploadUsage(Operation):
    title = "Import a file"
    permission = "accounts.add_usageimport"
    on_list = True
    file = forms.FileField(
        help_text=f"Green Button XML, CSV or .xlsx, or a zip of one. Up to {STAFF_UPLOAD_BYTES // MB} MB."
    )
    meter = forms.CharField(
        label="Meter number", required=False, help_text="Leave empty if the file names its meters by our numbers."
    )
    meter_in_file = forms.CharField(
        label="Meter in the file",
        required=False,
        max_length=100,
        help_text="Only to take one meter from a file that holds several.",
    )

    def perform(self) -> UsageImport:
        given = self.cleaned_data
        return request_import(given["file"], given["meter"], given["meter_in_file"], self.by)
