from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html_join

from accounts.mappings.forms import MappingForm, mapping_in
from accounts.mappings.kinds import FileKind
from accounts.mappings.models import MAX_NAME, MappedUpload, SavedMapping
from accounts.mappings.saved import MappingChoice, delete_mapping, saved_names
from accounts.staff.operations import Operation, RecordAdmin, reason_field

# No saved mapping has this name, because names are trimmed.
_NO_SAVED_MAPPING = " "


@admin.register(SavedMapping)
class SavedMappingAdmin(RecordAdmin[SavedMapping]):
    list_display = ["name", "kind", "file_headings", "saved_by", "saved_at"]
    list_select_related = ["saved_by"]
    list_filter = ["kind"]
    search_fields = ["name"]
    ordering = ["kind", "name"]
    fields = ["name", "kind", "file_headings", "what_it_says", "saved_by", "saved_at"]

    @admin.display(description="Headings")
    def file_headings(self, saved: SavedMapping) -> str:
        return ", ".join(saved.headings) or "None, so it is used only when it is chosen"

    def what_it_says(self, saved: SavedMapping) -> str:
        columns = [(f"Column {entry['column']!r}", entry["role"]) for entry in saved.mapping.get("columns", ())]
        settings = [
            (name.replace("_", " ").capitalize(), value) for name, value in saved.mapping.items() if name != "columns"
        ]
        return format_html_join("", "<div>{}: {}</div>", [*columns, *settings])


@SavedMappingAdmin.offers
class DeleteMapping(Operation):
    title = "Delete it"
    route = "delete-it"
    permission = "accounts.delete_savedmapping"
    explanation = "Files that were read by it stay as they are. Later files are worked out afresh."
    reason = reason_field()

    def perform(self) -> HttpResponse:
        delete_mapping(self.subject, self.by, self.cleaned_data["reason"])
        return redirect("admin:accounts_savedmapping_changelist")


class UploadWithMapping(Operation):
    """An upload for which a saved mapping can be chosen."""

    kind: ClassVar[FileKind[Any]]
    on_list = True

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        choices = {
            "": "The one that has the file's headings, if any",
            _NO_SAVED_MAPPING: "None: work it out from the file",
            **{name: name for name in saved_names(self.kind)},
        }
        self.fields["saved_mapping"] = forms.ChoiceField(choices=choices, required=False)

    @property
    def choice(self) -> MappingChoice:
        name = self.cleaned_data["saved_mapping"]
        return MappingChoice(mapping={}) if name == _NO_SAVED_MAPPING else MappingChoice(saved_mapping=name)


class MapAndTryAgain(Operation):
    """Shows a kept file's first rows. A subclass names the `route`, and makes the new try."""

    kind: ClassVar[FileKind[Any]]
    title = "Say how to read it, and try again"
    page = "admin/mapping.html"
    save_mapping_as = forms.CharField(
        label="Save this mapping as",
        required=False,
        max_length=MAX_NAME,
        help_text="Later files with the same headings are then read this way. It replaces any mapping of that name.",
    )

    @classmethod
    def applies_to(cls, subject: MappedUpload) -> bool:
        return bool(subject.kept_file)

    @property
    def mapping_form(self) -> MappingForm:
        if self.is_bound:
            return MappingForm(self.kind, self.subject.sample, said=mapping_in(self.data, self.kind))
        report = self.subject.report or {}
        said = report.get("mapping_given") or self.subject.mapping or {}
        return MappingForm(self.kind, self.subject.sample, said, worked_out=report.get("mapping"))

    @property
    def choice(self) -> MappingChoice:
        return MappingChoice(mapping_in(self.data, self.kind), save_mapping_as=self.cleaned_data["save_mapping_as"])
