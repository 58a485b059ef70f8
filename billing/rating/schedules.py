"""The kinds of schedule in a tariff book. Each document is one dated version of one schedule."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from accounts.periods import Month
from accounts.refusals import Refusal
from billing.rating.charges import Charge, Monthly, TimeOfDay
from billing.rating.documents import BillingMonth, Days, Document, Percent, Price, Text

RiderClass = Literal["residential"]
Condition = Literal["one_home", "several_homes", "ami_meter", "electric_vehicle", "good_standing"]


class Version(Document):
    schedule: str = Field(pattern=r"^[A-Z][A-Z0-9-]{0,29}$")
    name: Text
    sheet: Text
    first_month: BillingMonth
    last_month: BillingMonth | None = None
    effective_date: date | None = None
    first_month_assumed: bool = False
    review_months: int = Field(default=12, gt=0)

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.last_month and self.last_month < self.first_month:
            raise ValueError(f"it would end ({self.last_month}) before it starts ({self.first_month})")
        return self

    @property
    def review_month(self) -> Month:
        return self.first_month.plus(self.review_months)


class Season(Document):
    name: Text
    months: tuple[int, ...]


class RateCode(Document):
    """One way to take a rate, with who may."""

    code: str = Field(pattern=r"^[0-9A-Z-]{1,10}$")
    name: Text
    rider_class: RiderClass
    requires: tuple[Condition, ...] = ()
    per_home: bool = False


class UsageLimit(Document):
    season: Text
    total_kwh: Decimal
    monthly_average_kwh: Decimal
    daily_average_kwh: Decimal


class Rate(Version):
    kind: Literal["rate"]
    summary: Text
    codes: tuple[RateCode, ...] = Field(min_length=1)
    closed_since: BillingMonth | None = None
    prepayable: bool = False
    stay_months: int = Field(default=0, ge=0)
    usage_limit: UsageLimit | None = None
    seasons: tuple[Season, ...]
    charges: tuple[Charge, ...]

    @model_validator(mode="after")
    def _prices_every_month(self) -> Self:
        if sorted(month for season in self.seasons for month in season.months) != list(range(1, 13)):
            raise ValueError("the seasons must hold each of the twelve months once")
        named = {charge.season for charge in self.charges} | {self.usage_limit and self.usage_limit.season}
        if unknown := named - {None, *(season.name for season in self.seasons)}:
            raise ValueError(f"there is no season called '{unknown.pop()}'")
        for season in self.seasons:
            if sum(not isinstance(charge, Monthly) for charge in self.charges_in(season)) != 1:
                raise ValueError(f"{season.name} needs exactly one energy charge")
        return self

    @property
    def traits(self) -> list[str]:
        """What about the rate can conflict with a program."""
        has = {
            "time_of_day": any(isinstance(charge, TimeOfDay) for charge in self.charges),
            "postpaid_rate": not self.prepayable,
        }
        return [trait for trait, applies in has.items() if applies]

    def season_of(self, month: Month) -> Season:
        return next(season for season in self.seasons if month.month in season.months)

    def charges_in(self, season: Season) -> tuple[Charge, ...]:
        return tuple(charge for charge in self.charges if charge.season in (None, season.name))


class Factor(Document):
    per: Literal["kWh", "account", "percent of base rate"]
    price: Price


class Rider(Version):
    kind: Literal["rider"]
    explanation: Text
    position: int
    # Before a rider was introduced it cost nothing. Before any other first version, its price is unknown.
    introduced: bool = False
    factors: dict[RiderClass, Factor]

    @property
    def line_code(self) -> str:
        return self.schedule.lower()


class Tax(Version):
    """The schedule is the code of a tax jurisdiction."""

    kind: Literal["tax"]
    franchise_percent: Percent
    home_sales_percent: Percent
    other_sales_percent: Percent


class Terms(Version):
    kind: Literal["terms"]
    days_to_pay: Days
    late_fee_percent: Percent
    default_rates: tuple[str, ...] = Field(min_length=1)
    reminder_days: Days
    notice_days: Days
    notice_life_days: Days
    smallest_debt: Price
    coldest_f: int
    hottest_f: int
    down_payment_percent: Percent
    down_payment_days: Days
    most_instalments: int = Field(gt=0, le=60)
    medical_hold_days: Days
    aid_hold_days: Days
    commission_notice_days: Days
    commission_extension_days: Days


class Item(Document):
    name: Text
    sheet: Text
    # None where the tariff leaves the price to be agreed, or to a formula.
    price: Price | None = None
    per: Text = "each"

    @property
    def known_price(self) -> Decimal:
        if self.price is None:
            raise Refusal("unknown_price", f"The tariff gives no price for {self.name}, and staff have entered none.")
        return self.price


class PriceList(Version):
    """Prices that no rate's arithmetic uses, such as fees."""

    kind: Literal["prices"]
    items: dict[str, Item]
    # For the bill lines whose code is this schedule's.
    explanation: str = ""


Schedule = Rate | Rider | Tax | Terms | PriceList


class _Parsed(Document):
    schedule: Schedule = Field(discriminator="kind")


def parse_schedule(document: Mapping[str, Any]) -> Schedule:
    try:
        return _Parsed.model_validate({"schedule": document}).schedule
    except ValidationError as error:
        problem = error.errors()[0]
    place = " > ".join(str(step + 1 if isinstance(step, int) else step) for step in problem["loc"][2:])
    where = f"{document.get('schedule', 'The schedule')}{f', at {place}' if place else ''}"
    raise Refusal("bad_schedule", f"{where}: {problem['msg'].removeprefix('Value error, ')}.")
