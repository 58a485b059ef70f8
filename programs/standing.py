"""Where an account stands in a program, in the form that the page, the API and the admin all show."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounts.figures import dollars
from accounts.periods import spell
from billing.charts import Chart


class Fact(NamedTuple):
    """The API gives `key` and the bare value. A Decimal is dollars."""

    key: str
    label: str
    value: Decimal | date | int | str

    @property
    def spelled(self) -> str:
        value = self.value
        return dollars(value) if isinstance(value, Decimal) else spell(value) if isinstance(value, date) else str(value)


class Link(NamedTuple):
    text: str
    url: str


@dataclass(frozen=True)
class Status:
    label: str
    facts: list[Fact] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    chart: Chart | None = None
    # An amount to offer a button for.
    pay: Decimal | None = None
    pay_verb: str = "Pay"
