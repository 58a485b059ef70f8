"""Sentences that keep their figures, so that the API can give each as a field and no app has to parse English."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from accounts.figures import dollars
from accounts.periods import Period, spell


class Unit(StrEnum):
    DOLLARS = "dollars"
    DOLLARS_PER_KWH = "dollars_per_kwh"
    DOLLARS_PER_KW = "dollars_per_kw"
    DOLLARS_PER_MWH = "dollars_per_mwh"
    KWH = "kwh"
    KW = "kw"
    PERCENT = "percent"
    # The figure's name says what is counted, such as days or installments.
    COUNT = "count"
    DATE = "date"


class Quantity(NamedTuple):
    """A figure that is not plain dollars, a date or a count, with the way that the sentence writes it."""

    value: Decimal | int | date
    unit: Unit
    spelled: str


class NamedFigure(NamedTuple):
    name: str
    unit: Unit
    value: Decimal | int | date


class Sentence(str):
    """Anything that makes a new string of it, such as an f-string, loses the figures. Use `together` instead."""

    figures: tuple[NamedFigure, ...] = ()


def say(template: str, /, **values: object) -> str:
    """Fill in a template's `%(name)s` places. A Decimal is dollars, and the names reach apps, so they never change."""
    spelled: dict[str, object] = {}
    figures: list[NamedFigure] = []
    for name, value in values.items():
        if f"%({name})" not in template:
            continue
        spelled[name] = value
        if isinstance(value, Period):
            figures += [
                NamedFigure("first_date", Unit.DATE, value.start),
                NamedFigure("last_date", Unit.DATE, value.last_day),
            ]
        if quantity := _as_quantity(value):
            figures.append(NamedFigure(name, quantity.unit, quantity.value))
            spelled[name] = quantity.spelled
        figures += figures_in(value)
    return _keeping(template % spelled, figures)


def only_figures(**values: object) -> str:
    """For words that were stored, and whose figures are known from their row."""
    return _keeping("", figures_in(say("".join(f"%({name})s" for name in values), **values)))


def together(parts: Iterable[str], separator: str = " ") -> str:
    said = [part for part in parts if part]
    return _keeping(separator.join(said), figures_in(said))


def figures_in(said: object) -> list[NamedFigure]:
    """Gather those of a sentence, or of a list of them, each once."""
    if isinstance(said, Sentence):
        return list(said.figures)
    if isinstance(said, list | tuple):
        return list(dict.fromkeys(figure for part in said for figure in figures_in(part)))
    return []


def _as_quantity(value: object) -> Quantity | None:
    match value:
        case Quantity():
            return value
        case Decimal():
            return Quantity(value, Unit.DOLLARS, dollars(value))
        case date():
            return Quantity(value, Unit.DATE, spell(value))
        case int():
            return Quantity(value, Unit.COUNT, f"{value:,}")
    return None


def _keeping(text: str, figures: Iterable[NamedFigure]) -> Sentence:
    sentence = Sentence(text)
    sentence.figures = tuple(figures)
    return sentence
