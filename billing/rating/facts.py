from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import reduce
from typing import Annotated, Self

from pydantic import Field, StringConstraints, ValidationError

from accounts.refusals import Refusal
from billing.rating.documents import Document


class Surcharge(Document):
    """A further line, which is taxed but is no part of the base rate. It is for a share of the kWh, or a count."""

    code: str
    # The item of a price list that names it and, unless a price is agreed, prices it.
    schedule: str
    item: str
    agreed_price: Decimal | None = None
    percent_of_kwh: Decimal | None = None
    count: Decimal = Decimal(1)


class Facts(Document):
    """What a price can depend on besides the readings."""

    living_quarters: int = Field(default=1, ge=1, le=999)
    # With no jurisdiction no tax is added, which suits a quote. An account always has one.
    jurisdiction: Annotated[str, StringConstraints(to_upper=True, min_length=1)] | None = None
    tax_exempt: bool = False
    # A prepaid account's final bill takes the whole month's, however short the period.
    whole_fixed_charges: bool = False
    surcharges: tuple[Surcharge, ...] = ()

    def with_surcharges(self, *more: Surcharge) -> Self:
        return self.model_copy(update={"surcharges": (*self.surcharges, *more)})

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


NOT_SETTABLE = ("whole_fixed_charges", "surcharges")
