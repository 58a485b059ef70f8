"""The figures of an answer's sentences, as fields."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import get_attribute

from accounts.sentences import NamedFigure, Unit, figures_in

_CENT = Decimal("0.01")


class NamedFigureSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(help_text="What it is, such as `deposit` or `due_date`. It never changes.")
    unit = serializers.ChoiceField([unit.value for unit in Unit])
    amount = serializers.DecimalField(
        max_digits=None, decimal_places=None, allow_null=True, help_text="Null for a date."
    )
    date = serializers.DateField(allow_null=True)


@extend_schema_field(NamedFigureSerializer(many=True))
class Figures(serializers.ReadOnlyField):
    """Gathers from the sentences, or lists of sentences, that the dotted `sources` name on the subject."""

    def __init__(self, *sources: str) -> None:
        super().__init__(source="*", help_text="Each amount and date that this object's sentences state.")
        self.sources = sources

    def to_representation(self, subject: Any) -> list[dict[str, str | None]]:
        return figures_as_json([_found(subject, source) for source in self.sources])


def figures_as_json(said: object) -> list[dict[str, str | None]]:
    return [_as_json(figure) for figure in figures_in(said)]


def _found(subject: Any, source: str) -> Any:
    for name in source.split("."):
        if subject is None:
            break
        subject = get_attribute(subject, [name])
    return subject


def _as_json(figure: NamedFigure) -> dict[str, str | None]:
    named = {"name": figure.name, "unit": figure.unit.value}
    if isinstance(figure.value, date):
        return {**named, "amount": None, "date": figure.value.isoformat()}
    amount = Decimal(figure.value)
    if figure.unit == Unit.DOLLARS:
        # Adding zero turns -0.00 into 0.00.
        amount = amount.quantize(_CENT, ROUND_HALF_UP) + 0
    return {**named, "amount": f"{amount:f}", "date": None}
