"""Where an account stands in a program, in the form that the page, the API and the admin all show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from accounts.figures import dollars
from accounts.periods import spell
from accounts.sentences import say
from billing.charts import Chart


class State(StrEnum):
    """What a status's label says, for apps."""

    OFF = "off"
    WAITING_FOR_APPROVAL = "waiting_for_approval"
    WAITING_FOR_SIGNATURE = "waiting_for_signature"
    WAITING_FOR_PAYMENT = "waiting_for_payment"
    # Our crew has to come, to inspect or install something.
    WAITING_FOR_VISIT = "waiting_for_visit"
    # Someone other than the customer has to agree.
    WAITING_FOR_CONFIRMATION = "waiting_for_confirmation"
    WAITING_LIST = "waiting_list"
    STARTING = "starting"
    ON = "on"
    ENDING = "ending"
    # It is over, but something is left to see, such as an attestation.
    ENDED = "ended"


class Fact(NamedTuple):
    """One line of a program's page. A Decimal is dollars, and text that holds a figure is made with `say`."""

    key: str
    label: str
    value: Decimal | date | int | str

    @property
    def spelled(self) -> str:
        value = self.value
        return dollars(value) if isinstance(value, Decimal) else spell(value) if isinstance(value, date) else str(value)

    @property
    def sentence(self) -> str:
        """The value with its figures. A bare one is named by the key."""
        if isinstance(self.value, str):
            return self.value
        return say(f"%({self.key})s", **{self.key: self.value})


class LinkKind(StrEnum):
    """Each is the name of the page's route. The same path under /api/v1 gives the same file."""

    GECT_ATTESTATION = "gect_attestation"
    MEDICAL_FORM = "medical_form"
    CERTIFICATE = "certificate"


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
    state: State = State.ON
    # What the program's `details_serializer` reads. A key that is left out is null.
    details: Mapping[str, object] | None = None
