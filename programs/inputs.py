"""What an action asks for, in a form from which an app can draw its own screen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, cast

from django import forms

from accounts.forms import MoneyField


class InputType(StrEnum):
    BOOLEAN = "boolean"
    CHOICE = "choice"
    DATE = "date"
    DECIMAL = "decimal"
    EMAIL = "email"
    FILE = "file"
    INTEGER = "integer"
    MONEY = "money"
    TEXT = "text"


# A subclass comes before its parent: Django's decimal field is a kind of integer field.
_TYPES = {
    forms.BooleanField: InputType.BOOLEAN,
    forms.ChoiceField: InputType.CHOICE,
    forms.DateField: InputType.DATE,
    MoneyField: InputType.MONEY,
    forms.DecimalField: InputType.DECIMAL,
    forms.IntegerField: InputType.INTEGER,
    forms.EmailField: InputType.EMAIL,
    forms.FileField: InputType.FILE,
}


class Limit(NamedTuple):
    """The range that a choice leaves for another of the action's inputs."""

    input: str
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None


class Choice(NamedTuple):
    """A label or help that is made with `say` gives its figures too."""

    value: str
    label: str
    help: str = ""
    limits: Sequence[Limit] = ()


@dataclass
class Input:
    name: str
    type: InputType
    label: str
    help: str = ""
    is_required: bool = True
    is_hidden: bool = False
    initial: object = None
    minimum: Decimal | int | None = None
    maximum: Decimal | int | None = None
    decimal_places: int | None = None
    max_length: int | None = None
    max_bytes: int | None = None
    choices: list[Choice] = field(default_factory=list)


def type_of(form_field: forms.Field) -> InputType:
    return next((name for kind, name in _TYPES.items() if isinstance(form_field, kind)), InputType.TEXT)


def input_of(bound: forms.BoundField) -> Input:
    """Its label and help are kept as they are, since `str` would drop their figures."""
    form_field = bound.field
    return Input(
        name=bound.name,
        type=type_of(form_field),
        label=cast(str, bound.label),
        help=cast(str, bound.help_text),
        is_required=form_field.required,
        is_hidden=bound.is_hidden,
        initial=bound.initial,
        minimum=getattr(form_field, "min_value", None),
        maximum=getattr(form_field, "max_value", None),
        decimal_places=getattr(form_field, "decimal_places", None),
        max_length=getattr(form_field, "max_length", None),
        choices=[Choice(str(value), label) for value, label in getattr(form_field, "choices", ())],
    )
