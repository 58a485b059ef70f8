"""A file's first rows, with a choice above each column. `parts/mapping.html` lays it out."""

import re
from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from accounts.files import Sample
from accounts.files.mappings import NO_HEADER
from accounts.mappings.kinds import FileKind, MappingJson, Setting
from accounts.mappings.samples import header_row_of, headings_of, plain

_COLUMN_FIELD = re.compile(r"column_([0-9]{1,4})")


class MappingForm(forms.Form):
    """It only shows a mapping. The answer may come without the sample, so `mapping_in` reads it."""

    def __init__(
        self, kind: FileKind[Any], sample: Sample | None, said: MappingJson, worked_out: MappingJson | None = None
    ) -> None:
        """With no sample, it has only the settings that apply to any file."""
        worked_out = worked_out or {}
        mapping = said | {name: worked_out[name] for name in ("header_row", "columns") if name in worked_out}
        super().__init__(initial=mapping)
        # These are the rows that are not empty, by their numbers in the file.
        self.rows: dict[int, list[str]] = {}
        self.headings_at = NO_HEADER
        if sample:
            self._add_table(kind, sample, mapping)
        for setting in kind.settings:
            if sample or setting.is_for_any_file:
                self._add_setting(setting, said.get(setting.name), worked_out.get(setting.name))

    @property
    def columns(self) -> list[forms.BoundField]:
        return [field for field in self if _COLUMN_FIELD.fullmatch(field.name)]

    @property
    def settings(self) -> list[forms.BoundField]:
        return [field for field in self if not _COLUMN_FIELD.fullmatch(field.name)]

    def _add_table(self, kind: FileKind[Any], sample: Sample, mapping: MappingJson) -> None:
        self.rows = {number: cells for number, cells in enumerate(sample.rows, start=1) if any(cells)}
        self.headings_at = header_row_of(sample, mapping)
        roles = {plain(str(entry["column"])): entry["role"] for entry in mapping.get("columns", ())}
        for number, heading in enumerate(headings_of(sample, mapping), start=1):
            label = _("Column %(number)s") % {"number": number}
            self.fields[f"column_{number}"] = _choice(f"{label}: {heading}" if heading else label, kind.roles)
            self.initial[f"column_{number}"] = roles.get(str(number)) or roles.get(plain(heading))
        in_a_row = {number: _("In row %(number)s") % {"number": number} for number in self.rows}
        self.fields["header_row"] = _choice(_("Headings"), {**in_a_row, NO_HEADER: _("The file has none")})

    def _add_setting(self, setting: Setting, said: Any, found: Any) -> None:
        """What was only worked out is shown but not chosen. If it were saved, it would be forced on later files."""
        choices = dict(setting.choices)
        if said is not None:
            choices.setdefault(said, str(said))
        elif found is not None:
            choices[""] = _("As found: %(choice)s") % {"choice": choices.get(found, found)}
        self.fields[setting.name] = _choice(setting.label, choices)


def mapping_in(answers: Mapping[str, Any], kind: FileKind[Any]) -> MappingJson:
    """What was chosen on a `MappingForm`. The kind's `parse` judges it."""
    mapping: MappingJson = {}
    header_row = answers.get("header_row", "")
    if header_row:
        is_number = re.fullmatch(r"[0-9]{1,4}", header_row)
        mapping["header_row"] = int(header_row) if is_number else header_row
    for name, answer in answers.items():
        column = _COLUMN_FIELD.fullmatch(name)
        if column and answer:
            mapping.setdefault("columns", []).append({"column": int(column[1]), "role": answer})
    for setting in kind.settings:
        if answers.get(setting.name):
            mapping[setting.name] = setting.value_of(answers[setting.name])
    return mapping


def _choice(label: Any, choices: Mapping[Any, Any]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices={"": _("Work it out"), **choices}, required=False)
