"""What a price can depend on besides the readings."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, ValidationError, field_validator

from accounts.periods import Period
from accounts.refusals import Refusal
from billing.rating.documents import BillingMonth, Document
from billing.rating.lines import Line

Code = Annotated[str, StringConstraints(to_upper=True, min_length=1, max_length=40)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**10, decimal_places=6)]
AvoidedCost = Annotated[Decimal, Field(gt=-100, lt=100, decimal_places=12)]
Use = Literal[
    "general",
    "school",
    "public_charging",
    "fleet_charging",
    "public_safety",
    "pumping",
    "traffic_signals",
    "city_lights",
    "government_lights",
    "outdoor_lights",
]
HOME_LEVEL = 6


class Surcharge(Document):
    """A further line, which is taxed but is no part of the base rate. It is for a share of the kWh, or a count."""

    code: str
    # The item of a price list that names it and, unless a price is agreed, prices it.
    schedule: str
    item: str
    agreed_price: Decimal | None = None
    percent_of_kwh: Decimal | None = None
    count: Decimal = Decimal(1)


class Rental(Document):
    description: str
    price: Decimal
    per: Literal["month", "year"] = "month"
    # Sheet 80-2 counts only a lighting system's as a base-rate charge.
    is_for_lighting: bool = False


class Device(Document):
    """Like equipment on unmetered service. Each one draws `watts` for so many `hours` in a day, month or year."""

    description: str
    count: int
    watts: Decimal
    hours: Decimal
    per: Literal["day", "month", "year"]
    start_date: date
    end_date: date | None = None

    @property
    def term(self) -> Period:
        return Period(self.start_date, self.end_date or date.max)


class PastDemand(Document):
    month: BillingMonth
    kw: Decimal
    # None if the period had no on-peak hours.
    on_peak_kw: Decimal | None


class Facts(Document):
    """Bills keep only the facts that differ from these defaults, so a default must never change."""

    living_quarters: int = Field(default=1, ge=1, le=999)
    # With no jurisdiction no tax is added, which suits a quote. An account always has one.
    jurisdiction: Code | None = None
    tax_exempt: bool = False
    # A prepaid account's final bill takes the whole month's, however short the period.
    whole_fixed_charges: bool = False
    surcharges: tuple[Surcharge, ...] = ()

    # The service. With no level, a quote takes it to be whatever the rate is for.
    utility: Code = "PSO"
    service_level: int | None = Field(default=None, ge=1, le=HOME_LEVEL)
    use: Use = "general"
    three_phase: bool = False
    metering: Literal["", "high_side", "low_side", "low_side_2kv"] = ""
    storm_kwh: Quantity = Decimal(0)
    dsm_opt_out: bool = False
    connected_kw: Quantity = Decimal(0)
    transformer_kva: Quantity = Decimal(0)
    unmetered_kwh: Quantity | None = None
    # Their use is on top of any agreed kWh.
    devices: tuple[Device, ...] = ()
    connections: int = Field(default=1, ge=1, le=100_000)
    minimum_bill: Quantity = Decimal(0)
    fixtures: dict[Code, Annotated[int, Field(ge=1, le=1_000_000)]] = {}
    rentals: tuple[Rental, ...] = ()

    # Generation.
    standby_kw: int | None = Field(default=None, ge=0, lt=10**7)
    generator_kw: Quantity | None = None
    supplemental_rate: Code | None = None
    nebo_credit: Quantity = Decimal(0)
    qf: Literal["firm", "non_firm"] | None = None
    sells_gross: bool = False

    # Contracts. A demand credit names a price list and its item, like WSM:REDUCTION.
    demand_credit: Annotated[str, StringConstraints(to_upper=True, pattern="(?i)^(EDR|WSM):")] | None = None
    existing_kw: Quantity = Decimal(0)
    required_kw: Quantity = Decimal(0)
    contract: Annotated[str, StringConstraints(to_upper=True, pattern="(?i)^CCRP?$")] | None = None
    contract_monthly: Quantity = Decimal(0)
    contract_per_kw: Quantity = Decimal(0)
    contract_per_kwh: Quantity | None = None
    previous_rate: Code | None = None

    # Of one period.
    max_kvar: Quantity | None = None
    avoided_cost_on_peak: AvoidedCost | None = None
    avoided_cost_off_peak: AvoidedCost | None = None
    raised_standby_kw: int = 0
    after_tax: tuple[Line, ...] = ()
    past_demands: tuple[PastDemand, ...] = ()
    # It is neither a first nor a final period, so it is not prorated, however short dial reads have made it.
    is_whole_month: bool = False

    @field_validator("fixtures", mode="before")
    @classmethod
    def _from_a_list(cls, value: Any) -> Any:
        """Takes '535-B:10,170' too."""
        if not isinstance(value, str):
            return value
        pairs = [part.partition(":") for part in value.replace(" ", "").upper().split(",")]
        if len({code for code, _, _ in pairs}) < len(pairs):
            raise ValueError("a fixture is listed twice")
        return {code: count or 1 for code, _, count in pairs}

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def with_surcharges(self, *more: Surcharge) -> Self:
        return self.but(surcharges=(*self.surcharges, *more))

    def measured_as(self, other: "Facts") -> Self:
        """With the other's measurements and credit, which can change late and differ in every period."""
        return self.but(**{name: getattr(other, name) for name in MEASURED})

    @classmethod
    def from_text(
        cls, settings: Mapping[str, str], more: Mapping[str, Callable[["Facts", str], "Facts"]] = {}
    ) -> "Facts":
        """`more` holds further keys, each with the function that applies it."""
        known = [*(name for name in cls.model_fields if name not in NOT_SETTABLE), *more]
        if unknown := settings.keys() - known:
            raise Refusal("unknown_fact", f"'{min(unknown)}' is not a fact we know. Choose from: {', '.join(known)}.")
        try:
            facts = cls.model_validate({key: value for key, value in settings.items() if key not in more})
        except ValidationError as error:
            problem = error.errors()[0]
            raise Refusal(
                "bad_fact", f"{problem['loc'][0]} cannot be '{problem['input']}'. {problem['msg']}."
            ) from None
        return reduce(lambda facts, key: more[key](facts, settings[key]), sorted(settings.keys() & more.keys()), facts)


MEASURED = (
    "max_kvar",
    "avoided_cost_on_peak",
    "avoided_cost_off_peak",
    "raised_standby_kw",
    "after_tax",
    "nebo_credit",
)
NOT_SETTABLE = (
    "whole_fixed_charges",
    "surcharges",
    "rentals",
    "devices",
    "sells_gross",
    "raised_standby_kw",
    "after_tax",
    "past_demands",
    "is_whole_month",
)
