"""What every part of a tariff document shares."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from accounts.periods import Month


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


def _month(value: object) -> Month:
    return value if isinstance(value, Month) else Month.parse(str(value))


BillingMonth = Annotated[Month, PlainValidator(_month), PlainSerializer(str)]
Price = Annotated[Decimal, Field(gt=-1_000_000, lt=1_000_000, decimal_places=8)]
Percent = Annotated[Decimal, Field(ge=0, lt=100, decimal_places=6)]
Text = Annotated[str, Field(min_length=1)]
Days = Annotated[int, Field(gt=0, le=366)]


class Version(Document):
    schedule: str = Field(pattern=r"^[A-Z][A-Z0-9-]{0,29}$")
    utility: str = Field(default="PSO", pattern=r"^[A-Z]{1,10}$")
    name: Text
    sheet: Text
    first_month: BillingMonth
    last_month: BillingMonth | None = None
    effective_date: date | None = None
    first_month_assumed: bool = False
    # In force while a rate case is decided. Final prices supersede it, and what was paid above them is refunded.
    interim: bool = False
    review_months: int = Field(default=12, gt=0)

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.last_month and self.last_month < self.first_month:
            raise ValueError(f"it would end ({self.last_month}) before it starts ({self.first_month})")
        return self

    @property
    def review_month(self) -> Month:
        return self.first_month.plus(self.review_months)
