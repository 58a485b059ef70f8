"""What every kind of charge is worked out from."""

from decimal import Decimal
from typing import NamedTuple

from accounts.periods import Period
from billing.rating.determinants import Demands, Determinants
from billing.rating.documents import Document, Text
from billing.rating.facts import Facts
from billing.rating.lines import Line, cents, priced

DAYS_IN_A_MONTH = 30


class Size(NamedTuple):
    """How much of a standard month a bill is: more for several homes on one meter, less for a short period."""

    homes: int = 1
    block_days: int = DAYS_IN_A_MONTH
    fixed_days: int = DAYS_IN_A_MONTH
    # A rider on each account is whole however short the period, but accrues with a bill so far.
    rider_days: int = DAYS_IN_A_MONTH

    def block_wh(self, block_kwh: int | Decimal) -> int:
        return int((block_kwh * 1000 * self.homes * self.block_days + DAYS_IN_A_MONTH // 2) // DAYS_IN_A_MONTH)


ONE_MONTH = Size()


class Basis(NamedTuple):
    # After any metering adjustment and netting.
    used: Determinants
    size: Size
    period: Period
    facts: Facts

    @property
    def demands(self) -> Demands:
        assert self.used.demands
        return self.used.demands


class BaseCharge(Document):
    sheet: Text
    season: str | None = None
    # The rate codes that it is for. With none, it is for all.
    codes: tuple[str, ...] = ()

    @property
    def needs_demand(self) -> bool:
        return False


def by_the_day(
    code: str, label: str, count: int, unit: str, price: Decimal, sheet: str, days: int, of: int = DAYS_IN_A_MONTH
) -> Line:
    if days == of:
        return priced(code, label, Decimal(count), unit, price, sheet)
    # A thirtieth has no exact decimal, so the amount comes from the fraction itself.
    quantity = round(Decimal(count * days) / of, 6).normalize()
    return Line(code, f"{label}, {days} of {of} days", quantity, unit, price, cents(price * count * days / of), sheet)
