"""What a rate can require of an account, in a customer's words."""

from typing import NamedTuple

from billing.rating.facts import HOME_LEVEL, Facts
from billing.rating.rates import Condition, Rate, RateCode


class Wording(NamedTuple):
    stated: str
    unmet: str


CONDITIONS: dict[Condition, Wording] = {
    "one_home": Wording(
        "For a meter that serves one home.",
        "This rate is for a meter that serves one home, and yours serves several.",
    ),
    "several_homes": Wording(
        "For a meter that serves several homes.",
        "This rate is for a meter that serves several homes, and yours serves one.",
    ),
    "ami_meter": Wording(
        "Needs a standard digital meter.",
        "This rate needs a digital meter that records when you use power. Call us to have one fitted.",
    ),
    "good_standing": Wording(
        "Your account must have nothing past due.",
        "This rate is for accounts with nothing past due. It opens to you as soon as that is paid.",
    ),
    "single_phase": Wording(
        "For single-phase service.",
        "This rate is for single-phase service, and yours is three-phase.",
    ),
    "electric_vehicle": Wording(
        "You must charge an electric vehicle at this address.",
        "This rate is for homes that charge an electric vehicle. Tell us its make and model.",
    ),
}


def is_meant_for(rate: Rate, rate_code: RateCode, facts: Facts) -> bool:
    """Whether it is for this utility, voltage and use at all."""
    suits_use = facts.use in rate_code.uses if rate_code.uses else facts.use != "public_charging"
    return rate.utility == facts.utility and (facts.service_level or HOME_LEVEL) in rate_code.levels and suits_use


def unmet_by_facts(rate_code: RateCode, facts: Facts) -> list[Condition]:
    """The conditions that facts alone can rule out. The rest take an account to judge."""
    met = {
        "one_home": facts.living_quarters == 1,
        "several_homes": facts.living_quarters > 1,
        "single_phase": not facts.three_phase,
    }
    return [name for name in rate_code.requires if not met.get(name, True)]
