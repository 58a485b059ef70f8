"""The body of an action's POST, made from its form."""

from typing import Any

from django import forms
from drf_spectacular.utils import extend_schema_field, inline_serializer
from rest_framework import serializers

from accounts.api.base import Consent, Shape
from programs.base import Action
from programs.inputs import InputType, type_of

_Field = serializers.Field[Any, Any, Any, Any]


def name_of(action: type[Action]) -> str:
    return f"{action.program.slug} {action.slug}".replace("-", " ").title().replace(" ", "")


def body_to_read(action: type[Action]) -> type[Shape]:
    """It only settles each value's JSON type. The form checks the rest, as it does for the page."""
    return _body(action, {name: _plain_field(field) for name, field in action.base_fields.items()})


def body_to_describe(action: type[Action]) -> type[Shape]:
    """For the schema: the same fields, with the form's choices and limits."""
    return _body(action, {name: _limited_field(field) for name, field in action.base_fields.items()})


def _body(action: type[Action], fields: dict[str, _Field]) -> type[Shape]:
    fields["preview"] = serializers.BooleanField(default=False, help_text="Only give the terms, and do nothing.")
    if action.needs_consent:
        fields["accept_terms"] = Consent(required=False, help_text="Needed unless it is a preview.")
    return type(inline_serializer(name_of(action), fields))


def _options(field: forms.Field) -> dict[str, Any]:
    return {"required": field.required, "help_text": field.help_text or field.label}


def _plain_field(field: forms.Field) -> _Field:
    options = _options(field)
    match type_of(field):
        case InputType.BOOLEAN:
            return serializers.BooleanField(**options)
        case InputType.DECIMAL | InputType.MONEY:
            return serializers.DecimalField(max_digits=None, decimal_places=None, **options)
        case InputType.INTEGER:
            return serializers.IntegerField(**options)
        case InputType.DATE:
            return serializers.DateField(**options)
        case InputType.FILE:
            return serializers.FileField(**options)
    return serializers.CharField(allow_blank=not field.required, **options)


def _limited_field(field: forms.Field) -> _Field:
    options = _options(field)
    text_options = {"allow_blank": not field.required, **options}
    match field:
        case forms.ChoiceField() if field.choices:
            return serializers.ChoiceField(field.choices, **text_options)  # type: ignore[arg-type]
        case forms.ChoiceField():
            text_options["help_text"] = "The `value` of a choice that the program's GET lists for this input."
            return serializers.CharField(**text_options)
        case forms.DecimalField():
            return _decimal_field(field)
        case forms.IntegerField():
            return serializers.IntegerField(min_value=field.min_value, max_value=field.max_value, **options)  # type: ignore[arg-type]
        case forms.CharField():
            text_options |= {"min_length": field.min_length, "max_length": field.max_length}
            is_email = isinstance(field, forms.EmailField)
            return serializers.EmailField(**text_options) if is_email else serializers.CharField(**text_options)
    return _plain_field(field)


def _decimal_field(field: forms.DecimalField) -> _Field:
    """A decimal travels as a string, to which `minimum` and `maximum` do not apply, so its range is an extension."""
    places = field.decimal_places
    whole_digits = field.max_digits - places if field.max_digits and places is not None else None
    pattern = rf"^-?\d{{0,{whole_digits or ''}}}(?:\.\d{{0,{'' if places is None else places}}})?$"
    schema: dict[str, Any] = {"type": "string", "format": "decimal", "pattern": pattern}
    limits = {"x-minimum": field.min_value, "x-maximum": field.max_value}
    schema |= {name: str(limit) for name, limit in limits.items() if limit is not None}

    @extend_schema_field(schema)
    class LimitedDecimal(serializers.DecimalField):
        pass

    return LimitedDecimal(max_digits=field.max_digits, decimal_places=places, **_options(field))
