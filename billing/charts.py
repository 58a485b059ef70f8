"""A chart and its figures as a table. Traces name a role, and static/charts.js gives each role its colour."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from accounts.periods import Month

Unit = Literal["kWh", "kW", "$"]
Trace = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    id: str
    title: str
    traces: list[Trace]
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    unit: Unit
    # Where each row, and its bar, leads.
    links: Sequence[str] = ()
    layout: dict[str, Any] = field(default_factory=dict)
    total: Sequence[str] = ()

    @property
    def figure(self) -> dict[str, Any]:
        return {"data": self.traces, "layout": self.layout, "unit": self.unit, "links": list(self.links)}

    @property
    def body(self) -> SafeString:
        """Built here because a template takes several times as long over a heat map's cells."""
        html = []
        for index, (label, *cells) in enumerate(self.rows):
            link = self.links[index] if self.links else ""
            head = format_html('<a href="{}">{}</a>', link, label) if link else escape(label)
            html.append(f'<tr><th scope="row">{head}</th><td>{"</td><td>".join(map(escape, cells))}</td></tr>')
        return mark_safe("".join(html))


def trace(kind: str, role: str, name: str, x: Sequence[object], y: Sequence[Decimal | None], **more: Any) -> Trace:
    # Floats are only for drawing. The table beside each chart has the exact figures.
    values = [None if value is None else float(value) for value in y]
    return {"type": kind, "meta": role, "name": name, "x": list(x), "y": values, **more}


def month_labels(months: Sequence[Month]) -> list[str]:
    return [f"{month.day(1):%b %Y}" for month in months]
