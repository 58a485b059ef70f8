"""Finds the figures that an answer's sentences state and its fields do not give."""

import re
from datetime import datetime
from decimal import Decimal

NUMBER = r"(\d[\d,]*(?:\.\d+)?)"
# Each pattern, with the units that a figure may have to count as giving it.
AMOUNTS = {
    rf"\${NUMBER}": ("dollars", "dollars_per_kwh", "dollars_per_kw", "dollars_per_mwh"),
    rf"{NUMBER} kWh": ("kwh",),
    rf"{NUMBER} kW\b": ("kw",),
    rf"{NUMBER}%": ("percent",),
}
DATE = r"[A-Z][a-z]{2} \d{1,2}, \d{4}"


def figures_left_out(answer):
    """A figure must be in the `figures` of the very object whose sentence states it."""
    if isinstance(answer, list):
        return [missing for part in answer for missing in figures_left_out(part)]
    if not isinstance(answer, dict):
        return []
    missing = []
    for name, value in answer.items():
        # `labeled_facts` repeats `facts`, with their figures.
        if name == "facts":
            continue
        for sentence in value if isinstance(value, list) else [value]:
            if isinstance(sentence, str):
                missing += [(stated, sentence) for stated in _not_among(sentence, answer.get("figures", []))]
        missing += figures_left_out(value)
    return missing


def _not_among(sentence, figures):
    for pattern, units in AMOUNTS.items():
        given = {abs(Decimal(figure["amount"])) for figure in figures if figure["unit"] in units}
        yield from (stated for stated in re.findall(pattern, sentence) if Decimal(stated.replace(",", "")) not in given)
    dates = {figure["date"] for figure in figures}
    for stated in re.findall(DATE, sentence):
        if f"{datetime.strptime(stated, '%b %d, %Y'):%Y-%m-%d}" not in dates:  # noqa: DTZ007
            yield stated
