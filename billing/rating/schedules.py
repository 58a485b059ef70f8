"""The kinds of schedule in a tariff book. Each document is one dated version of one schedule."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, ValidationError

from accounts.refusals import Refusal
from billing.rating.documents import Days, Document, Percent, Price, Text, Version
from billing.rating.rates import Rate

# Sheet 71: the part of a franchise fee above this is stated as an item of its own.
PLAIN_FRANCHISE_PERCENT = Decimal(2)


class Factor(Document):
    per: Literal["kWh", "kW", "block", "account", "percent of base rate"]
    # None until staff publish it.
    price: Price | None = None


class Rider(Version):
    kind: Literal["rider"]
    explanation: Text
    position: int
    # Before a rider was introduced it cost nothing. Before any other first version, its price is unknown.
    introduced: bool = False
    # Fuel goes by net kWh, and contract prices include it.
    is_fuel: bool = False
    can_opt_out: bool = False
    # With these it is only for bills of that season, or kWh of those hours.
    season: str | None = None
    hours: Literal["on_peak", "off_peak"] | None = None
    # By rider class.
    factors: dict[str, Factor] = Field(min_length=1)

    @cached_property
    def line_code(self) -> str:
        return self.schedule.lower()

    def factor(self, rider_class: str) -> Factor:
        if rider_class not in self.factors or self.factors[rider_class].price is None:
            raise Refusal("unknown_price", f"The {self.schedule} rider ({self.name}) has no {rider_class} price.")
        return self.factors[rider_class]


class Tax(Version):
    """The schedule is the code of a tax jurisdiction."""

    kind: Literal["tax"]
    franchise_percent: Percent
    home_sales_percent: Percent
    other_sales_percent: Percent

    @cached_property
    def franchise_fees(self) -> list[tuple[str, str, Decimal]]:
        """Each one's line code, name and percentage."""
        plain = min(self.franchise_percent, PLAIN_FRANCHISE_PERCENT)
        fees = [
            ("franchise_fee", f"{self.name} franchise fee", plain),
            (
                "franchise_fee_excess",
                f"{self.name} franchise fee above {PLAIN_FRANCHISE_PERCENT}%",
                self.franchise_percent - plain,
            ),
        ]
        return [fee for fee in fees if fee[2]]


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
    # A stored version may lack the figures below, so each has the value that such a version stands for.
    final_notice_business_days: Days = 2
    cut_off_from_hour: int = Field(default=8, ge=0, le=23)
    cut_off_until_hour: int = Field(default=15, ge=1, le=24)
    friday_cut_off_until_hour: int = Field(default=12, ge=0, le=24)
    days_to_pay_after_mailing: Days = 20
    city_late_fee_days: Days = 30
    extension_days: Days = 10
    back_billing_months: int = Field(default=6, gt=0, le=120)
    hold_use_multiple: int = Field(default=5, gt=1, le=1000)
    hold_high_use_over: Price = Decimal(500)
    hold_home_over: Price = Decimal(2500)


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
    """Figures that belong to no one rate, such as fees and credits."""

    kind: Literal["prices"]
    items: dict[str, Item] = {}
    # For a demand credit that may not take a bill below its rate's minimum.
    keeps_minimum: bool = False
    # The market node whose prices it goes by.
    node: str = ""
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
