"""Saving a mapping, and choosing the one that a file is read by."""

from dataclasses import dataclass, field
from typing import IO, Any, Self

from django.db import transaction
from django.utils import timezone

from accounts.audit.models import record
from accounts.files import Sample, listed, quoted
from accounts.files.mappings import NO_HEADER
from accounts.logins.models import User
from accounts.mappings.kinds import FileKind, MappingJson
from accounts.mappings.models import MAX_NAME, MappedUpload, SavedMapping
from accounts.mappings.samples import headings_of, plain, sample_of
from accounts.refusals import Refusal


@dataclass(frozen=True)
class MappingChoice:
    """What a person asked for. If that is nothing, a saved mapping that has the file's headings applies."""

    # An empty one says to work everything out, and to use no saved mapping.
    mapping: MappingJson | None = None
    saved_mapping: str = ""
    save_mapping_as: str = ""

    @classmethod
    def of(cls, upload: MappedUpload) -> Self:
        return cls(upload.mapping, upload.saved_mapping, upload.save_mapping_as)

    def put_on(self, upload: MappedUpload) -> None:
        upload.mapping = self.mapping
        upload.saved_mapping = self.saved_mapping
        upload.save_mapping_as = self.save_mapping_as

    def check(self, kind: FileKind[Any]) -> None:
        """Refuse at once what would fail later, in a worker."""
        kind.parse(self.mapping or {})
        if self.saved_mapping:
            _find(kind, self.saved_mapping)
        if len(self.save_mapping_as) > MAX_NAME or not self.save_mapping_as.isprintable():
            raise Refusal("bad_mapping", f"A mapping's name must be plain text of up to {MAX_NAME} characters.")
        if self.save_mapping_as and not (self.mapping or self.saved_mapping):
            raise Refusal("bad_mapping", "There is no mapping to save. Say what a column or a setting is.")


@dataclass(frozen=True)
class ChosenMapping:
    mapping: MappingJson
    # Which saved mapping it is, and why. This is empty if none is used.
    notes: list[str] = field(default_factory=list)

    def explain(self, refusal: Refusal) -> str:
        """A saved mapping may be the cause, and nobody may know that it applied."""
        return " ".join([refusal.message, *self.notes])


def choose_mapping(kind: FileKind[Any], file: IO[bytes], choice: MappingChoice, max_bytes: int) -> ChosenMapping:
    if choice.saved_mapping:
        saved = _find(kind, choice.saved_mapping)
        mapping = _overridden(_fitted(saved, sample_of(file, max_bytes)), choice.mapping or {})
        return ChosenMapping(mapping, [f"The saved mapping {quoted(saved.name, MAX_NAME)} was chosen."])
    if choice.mapping is not None:
        return ChosenMapping(choice.mapping)
    candidates = list(SavedMapping.objects.filter(kind=kind.name).order_by("name"))
    sample = sample_of(file, max_bytes) if candidates else None
    fitting = [saved for saved in candidates if _header_row_in(sample, saved)]
    if not fitting:
        return ChosenMapping({})
    if any(saved.mapping != fitting[0].mapping for saved in fitting):
        names = listed([saved.name for saved in fitting])
        raise Refusal("several_mappings", f"The saved mappings {names} have this file's headings. Choose one.")
    note = f"The saved mapping {quoted(fitting[0].name, MAX_NAME)} was used, because the file has its headings."
    return ChosenMapping(_fitted(fitting[0], sample), [note])


@transaction.atomic
def save_mapping(
    kind: FileKind[Any],
    name: str,
    mapping: MappingJson,
    sample: Sample | None,
    by: User | None,
    worked_out: MappingJson | None = None,
) -> SavedMapping:
    """It takes the place of any of that name. `worked_out` tells where the reader found the headings."""
    if sample is None:
        raise Refusal("bad_mapping", "Only a CSV file or a workbook has columns, so there is no mapping to save.")
    headings = _without_blank_end(headings_of(sample, (worked_out or {}) | mapping))
    saved, is_new = SavedMapping.objects.update_or_create(
        kind=kind.name,
        name=name,
        defaults={
            "headings": headings,
            "mapping": _by_heading(mapping, headings),
            "saved_by": by,
            "saved_at": timezone.now(),
        },
    )
    record(None, by, f"{'Saved' if is_new else 'Replaced'} the {kind.name} mapping '{name}': {saved.mapping}")
    return saved


@transaction.atomic
def delete_mapping(saved: SavedMapping, by: User, reason: str) -> None:
    record(None, by, f"Deleted the {saved.kind} mapping '{saved.name}': {saved.mapping}", reason)
    SavedMapping.objects.filter(pk=saved.pk).delete()


def saved_names(kind: FileKind[Any]) -> list[str]:
    return list(SavedMapping.objects.filter(kind=kind.name).order_by("name").values_list("name", flat=True))


def _find(kind: FileKind[Any], name: str) -> SavedMapping:
    names = saved_names(kind)
    if name not in names:
        others = f"There are {listed(names)}." if names else "None has been saved."
        raise Refusal("unknown_mapping", f"There is no {kind.name} mapping named {quoted(name, MAX_NAME)}. {others}")
    return SavedMapping.objects.get(kind=kind.name, name=name)


def _by_heading(mapping: MappingJson, headings: list[str]) -> MappingJson:
    """The next file may have more rows above its headings, or more columns. So places give way to headings."""
    if not headings:
        return mapping
    spellings = [plain(heading) for heading in headings]

    def named(column: str | int) -> str | int:
        if isinstance(column, str) or column > len(headings):
            return column
        spelling = spellings[column - 1]
        return headings[column - 1] if spelling and spellings.count(spelling) == 1 else column

    columns = [entry | {"column": named(entry["column"])} for entry in mapping.get("columns", ())]
    return {name: value for name, value in mapping.items() if name != "header_row"} | {"columns": columns}


def _fitted(saved: SavedMapping, sample: Sample | None) -> MappingJson:
    """The saved mapping, as it applies to this file."""
    if sample is None:
        raise Refusal("bad_mapping", "A saved mapping is for a CSV file or a workbook, and this file is neither.")
    mapping: MappingJson = saved.mapping
    header_row = _header_row_in(sample, saved)
    if header_row:
        return mapping | {"header_row": header_row}
    goes_by_place = any(isinstance(entry["column"], int) for entry in mapping.get("columns", ()))
    if saved.headings and goes_by_place:
        raise Refusal(
            "bad_mapping",
            f"The mapping {quoted(saved.name, MAX_NAME)} fits only a file headed {listed(saved.headings)}.",
        )
    return mapping


def _overridden(mapping: MappingJson, changes: MappingJson) -> MappingJson:
    entries = [*mapping.get("columns", ()), *changes.get("columns", ())]
    columns = {plain(str(entry["column"])): entry for entry in entries}
    return mapping | changes | {"columns": list(columns.values())}


def _header_row_in(sample: Sample | None, saved: SavedMapping) -> int:
    """The row that has the saved mapping's headings, in their order, and no others."""
    if sample is None or not saved.headings:
        return NO_HEADER
    wanted = [plain(heading) for heading in saved.headings]
    for number, cells in enumerate(sample.rows, start=1):
        if [plain(cell) for cell in _without_blank_end(cells)] == wanted:
            return number
    return NO_HEADER


def _without_blank_end(cells: list[str]) -> list[str]:
    last = max((number for number, cell in enumerate(cells, start=1) if cell), default=0)
    return cells[:last]
