"""What a person says that a payment file is. Whatever they leave unset is worked out from the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from accounts.files.mappings import DATE_ORDERS, TableMapping, check_choice

UNITS = ("dollars", "cents")


class Role(StrEnum):
    """What a column holds."""

    ACCOUNT = "account"
    AMOUNT = "amount"
    DATE = "date"
    # A check's number or a transaction's id.
    REFERENCE = "reference"
    # It tells apart payments that share a reference, as a batch or sequence number does.
    ITEM = "item"
    METHOD = "method"
    PAYER = "payer"
    # Words such as Paid or Returned.
    STATUS = "status"
    # A code, reason, date or yes, which only a payment that came back has.
    RETURNED = "returned"
    CURRENCY = "currency"
    IGNORE = "ignore"


REQUIRED_ROLES = (Role.ACCOUNT, Role.AMOUNT, Role.DATE, Role.REFERENCE)
REPEATABLE_ROLES = (Role.REFERENCE, Role.ITEM, Role.STATUS, Role.RETURNED, Role.IGNORE)


@dataclass(frozen=True)
class PaymentMapping(TableMapping):
    ROLES = Role
    REPEATABLE = REPEATABLE_ROLES

    columns: Mapping[str | int, Role] = field(default_factory=dict)
    date_order: Literal["month first", "day first"] | None = None
    unit: Literal["dollars", "cents"] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("The date order", self.date_order, DATE_ORDERS)
        check_choice("The unit", self.unit, UNITS)
