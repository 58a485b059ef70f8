"""What every part of a tariff document shares."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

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
