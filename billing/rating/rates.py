"""A rate schedule: its codes, seasons and charges."""

from collections import Counter
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from accounts.periods import Month
from billing.rating.charges import Blocks, Charge, TimeOfDay
from billing.rating.demand import Demand, PeakHours, Standby
from billing.rating.documents import BillingMonth, Days, Document, Price, Text, Version
from billing.rating.facts import HOME_LEVEL, Use

Condition = Literal["one_home", "several_homes", "ami_meter", "electric_vehicle", "good_standing", "single_phase"]
Group = Literal["homes", "business", "industry", "vehicles", "public", "lighting"]
CodeText = Annotated[str, Field(pattern=r"^[0-9A-Z-]{1,10}$")]


class Season(Document):
    name: Text
    months: tuple[int, ...]


class RateCode(Document):
    """One way to take a rate, with who may."""

    code: CodeText
    # Filed codes that are billed just as this one is.
    also: tuple[CodeText, ...] = ()
    name: Text
    rider_class: Text
    levels: tuple[Annotated[int, Field(ge=1, le=HOME_LEVEL)], ...] = Field(default=(HOME_LEVEL,), min_length=1)
    # With none it is for any use, except the resale that public charging is.
    uses: tuple[Use, ...] = ()
    requires: tuple[Condition, ...] = ()
    per_home: bool = False
    unmetered: bool = False
    by_fixture: bool = False
    net_billing: bool = False
    # The code that it becomes with net billing, if it can have that.
    net_billing_as: CodeText | None = None
    # It takes a contract or an agreed figure, so a customer cannot pick it alone.
    by_arrangement: bool = False
    # Where an account goes when it passes the usage limit. With none, to the default rate.
    moves_to: CodeText | None = None


class UsageLimit(Document):
    """Passing any of these ends the rate."""

    season: Text
    total_kwh: Decimal
    monthly_average_kwh: Decimal
    daily_average_kwh: Decimal


class Threshold(Document):
    """Divides small customers from large. A small one is moved only once it has passed the total as well."""

    season: Text
    stay: Literal["below", "above"]
    daily_average_kwh: Decimal
    total_kwh: Decimal = Decimal(0)


class Fixture(Document):
    name: Text
    sheet: Text
    kwh: int = Field(ge=0)
    price: Price
    closed: bool = False


class Metering(Document):
    schedule: Text
    by: Literal["percent", "loss_factors"] = "percent"


class LoadFactorLimit(Document):
    """From `from_kw` of yearly peak up to `below_kw`, the load factor must be under the percentage."""

    from_kw: Decimal
    below_kw: Decimal
    percent: Decimal


class Rate(Version):
    kind: Literal["rate"]
    group: Group = "homes"
    summary: Text
    codes: tuple[RateCode, ...] = Field(min_length=1)
    # On the sheet, but with nothing to say which of `codes` each one is.
    unassigned_codes: tuple[CodeText, ...] = ()
    closed_since: BillingMonth | None = None
    prepayable: bool = False
    allows_generation: bool = True
    stay_months: int = Field(default=0, ge=0)
    months_before_return: int = Field(default=0, ge=0)
    days_to_pay: Days | None = None
    usage_limit: UsageLimit | Threshold | None = None
    load_factor: LoadFactorLimit | None = None
    best_bill_against: CodeText | None = None
    # The price list of its reactive power charge.
    reactive: Text | None = None
    metering: Metering | None = None
    seasons: tuple[Season, ...] = (Season(name="all year", months=tuple(range(1, 13))),)
    on_peak: PeakHours | None = None
    charges: tuple[Charge, ...]
    fixtures: dict[CodeText, Fixture] = {}

    @model_validator(mode="after")
    def _has_each_month_once(self) -> Self:
        held = Counter(month for season in self.seasons for month in season.months)
        for month in held.keys() | range(1, 13):
            if held[month] != (1 <= month <= 12):
                raise ValueError(
                    f"the seasons must hold each of the twelve months once, and month {month} is in {held[month]}"
                )
        return self

    @model_validator(mode="after")
    def _names_only_its_own(self) -> Self:
        named = {part.season for part in (*self.charges, self.usage_limit, self.on_peak) if part}
        if seasons := named - {None, *(season.name for season in self.seasons)}:
            raise ValueError(f"there is no season called '{seasons.pop()}'")
        if codes := {code for charge in self.charges for code in charge.codes} - {each.code for each in self.codes}:
            raise ValueError(f"a charge is for the code {min(codes)}, which is not one of this rate's")
        shares = {share.of for charge in self.charges if isinstance(charge, Demand) for share in charge.greatest_of}
        if shares - {"month"} and not self.on_peak:
            raise ValueError("a demand charge goes by on-peak demand, and no on_peak hours are given")
        return self

    @model_validator(mode="after")
    def _prices_every_kwh_once(self) -> Self:
        for rate_code in self.codes:
            for season in self.seasons:
                found = sum(isinstance(charge, Blocks | TimeOfDay) for charge in self.charges_in(season, rate_code))
                if found != (not rate_code.by_fixture):
                    wanted = "no" if rate_code.by_fixture else "exactly one"
                    raise ValueError(f"{season.name} needs {wanted} energy charge for code {rate_code.code}")
            if rate_code.unmetered and self.needs_intervals(rate_code):
                raise ValueError(f"code {rate_code.code} has no meter, so it cannot go by demand or the time of day")
        return self

    @cached_property
    def has_ratchet(self) -> bool:
        return any(isinstance(charge, Demand) and charge.has_ratchet for charge in self.charges)

    @cached_property
    def limited_months(self) -> tuple[int, ...]:
        """The billing months of the season that its usage limit is for."""
        name = self.usage_limit and self.usage_limit.season
        return next((season.months for season in self.seasons if season.name == name), ())

    def charges_of(self, rate_code: RateCode) -> list[Charge]:
        return [charge for charge in self.charges if not charge.codes or rate_code.code in charge.codes]

    def needs_intervals(self, rate_code: RateCode) -> bool:
        return any(isinstance(charge, TimeOfDay) or charge.needs_demand for charge in self.charges_of(rate_code))

    def traits(self, rate_code: RateCode) -> list[str]:
        """What about the rate can conflict with a program."""
        has = {
            "time_of_day": self.needs_intervals(rate_code),
            "postpaid_rate": not self.prepayable or rate_code.net_billing or rate_code.unmetered,
            "rate_without_generation": not self.allows_generation or rate_code.unmetered,
            "standby": any(isinstance(charge, Standby) for charge in self.charges_of(rate_code)),
        }
        return [trait for trait, applies in has.items() if applies]

    def season_of(self, month: Month) -> Season:
        return next(season for season in self.seasons if month.month in season.months)

    def charges_in(self, season: Season, rate_code: RateCode) -> tuple[Charge, ...]:
        return tuple(charge for charge in self.charges_of(rate_code) if charge.season in (None, season.name))
