from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, StringConstraints, ValidationError

from accounts.refusals import Refusal
from billing.rating.documents import Document


class Facts(Document):
    """What a price can depend on besides the readings."""

    living_quarters: int = Field(default=1, ge=1, le=999)
    # With no jurisdiction no tax is added, which suits a quote. An account always has one.
    jurisdiction: Annotated[str, StringConstraints(to_upper=True, min_length=1)] | None = None
    tax_exempt: bool = False

    @classmethod
    def from_text(cls, settings: Mapping[str, str]) -> Self:
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            problem = error.errors()[0]
        key = problem["loc"][0]
        if problem["type"] == "extra_forbidden":
            raise Refusal("unknown_fact", f"'{key}' is not a fact we know. Choose from: {', '.join(cls.model_fields)}.")
        raise Refusal("bad_fact", f"{key} cannot be '{problem['input']}'. {problem['msg']}.")
