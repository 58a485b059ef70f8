"""A mapping and a file's first rows, as the API takes and gives them."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.base import Shape, StaffView
from accounts.files import Sample
from accounts.files.mappings import NO_HEADER
from accounts.mappings.kinds import FileKind, Setting
from accounts.mappings.models import MAX_NAME, SavedMapping
from accounts.mappings.samples import header_row_of
from accounts.mappings.saved import MappingChoice


class SampleSerializer(Shape):
    rows = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField(allow_blank=True)),
        help_text="The file's first rows, from row 1. They are all equally wide.",
    )
    header_row = serializers.SerializerMethodField(help_text=f"The row that looks like headings, or {NO_HEADER}.")

    def get_header_row(self, sample: Sample) -> int:
        return header_row_of(sample, {})


@extend_schema_field({"oneOf": [{"type": "string"}, {"type": "integer"}]})
class _HeadingOrNumber(serializers.JSONField):
    pass


def mapping_field(kind: FileKind[Any]) -> type[serializers.JSONField]:
    """A field that is typed in the schema and checked by the kind. Beside a file, it is sent as JSON text."""
    column = inline_serializer(
        f"{kind.name.title()}Column",
        {
            "column": _HeadingOrNumber(help_text="Its heading, or its number from 1."),
            "role": serializers.ChoiceField(list(kind.roles)),
        },
        many=True,
        required=False,
    )
    header_row = serializers.IntegerField(required=False, help_text=f"From 1, or {NO_HEADER} if there are no headings.")
    settings = {setting.name: _setting_field(setting) for setting in kind.settings}
    shape = inline_serializer(f"{kind.name.title()}Mapping", {"header_row": header_row, "columns": column, **settings})

    @extend_schema_field(type(shape))
    class MappingField(serializers.JSONField):
        def to_internal_value(self, data: Any) -> Any:
            try:
                mapping: Any = super().to_internal_value(data)
            except RecursionError:
                self.fail("invalid")
            kind.parse(mapping)
            return {name: value for name, value in mapping.items() if value is not None}

    return MappingField


def _setting_field(setting: Setting) -> "serializers.Field[Any, Any, Any, Any]":
    if setting.is_open:
        usual = ", ".join(map(str, setting.choices))
        return serializers.CharField(required=False, help_text=f"{setting.label}, such as {usual}.")
    return serializers.ChoiceField(list(setting.choices), required=False, help_text=f"{setting.label}.")


class MappingChoiceSerializer(Shape):
    """A subclass adds the `mapping` of its kind."""

    saved_mapping = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=MAX_NAME,
        help_text="A saved mapping's name. With neither this nor `mapping`, one that has the file's headings applies.",
    )
    save_mapping_as = serializers.CharField(
        default="", allow_blank=True, max_length=MAX_NAME, help_text="If the file reads, save its mapping by this name."
    )


def choice_of(given: dict[str, Any]) -> MappingChoice:
    return MappingChoice(given.get("mapping"), given["saved_mapping"], given["save_mapping_as"])


class SavedMappingSerializer(serializers.ModelSerializer[SavedMapping]):
    headings = serializers.ListField(child=serializers.CharField(allow_blank=True))
    mapping = serializers.DictField(help_text="As an upload of its kind takes it.")

    class Meta:
        model = SavedMapping
        fields = ["id", "name", "kind", "headings", "mapping", "saved_at"]


class SavedMappings(StaffView):
    permission = "accounts.view_savedmapping"
    serializer_class = SavedMappingSerializer

    @extend_schema(summary="The saved mappings", responses=SavedMappingSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page_of(SavedMapping.objects.order_by("kind", "name"))
