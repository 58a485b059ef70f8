"""What is left of a light's economic life, in dollars. Its cost is written off evenly, month by month."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.periods import add_months
from accounts.sentences import say
from billing.rating.lines import ZERO, cents
from programs.lighting.fixtures import is_street_light
from programs.lighting.models import FixtureCost, Light


class Price(NamedTuple):
    amount: Decimal
    # How it was arrived at, for the customer.
    working: str


FREE = Price(ZERO, "")


def price_of_removal(light: Light, count: int, day: date, *, is_replaced: bool = False) -> Price | None:
    """None if there is a charge, and staff have entered no cost for the fixture.

    Sheets 32-4 and 33-3 charge whenever a street light goes. Sheet 41-2 charges only for replacing an area light.
    """
    if not (is_replaced or is_street_light(light.fixture, day)):
        return FREE
    cost = FixtureCost.objects.filter(fixture=light.fixture).first()
    if cost is None:
        return None
    installed_date = _first_installed_date(light)
    months = cost.life_years * 12
    months_left = max(months - _months_begun(installed_date, day), 0)
    told = _(
        "Each light cost %(installed_cost)s to put up on %(installed_date)s, and has %(months_left)s of "
        "its %(months_of_life)s months of economic life left."
    )
    working = say(
        told,
        installed_cost=cost.installed_cost,
        installed_date=installed_date,
        months_left=months_left,
        months_of_life=months,
    )
    return Price(cents(cost.installed_cost * count * months_left / months), working)


def _months_begun(installed_date: date, day: date) -> int:
    """A month that has begun counts as used, which is in the customer's favor."""
    months = (day.year - installed_date.year) * 12 + day.month - installed_date.month
    if add_months(installed_date, months) < day:
        months += 1
    return max(months, 0)


def _first_installed_date(light: Light) -> date:
    """Lights that stay when others come down get a new row from that day, but are as old as the row before it."""
    assert light.installed_date
    alike = Light.objects.filter(account=light.account_id, fixture=light.fixture, location=light.location)
    before = alike.filter(removed_date=light.installed_date, count__gt=light.count, pk__lt=light.pk).last()
    return _first_installed_date(before) if before and before.installed_date else light.installed_date
