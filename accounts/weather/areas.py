from decimal import Decimal
from typing import Any

from accounts.customers.models import Premises
from accounts.management.base import database_is_ready
from accounts.refusals import Refusal
from accounts.weather.models import WeatherArea

# The point and the station are Tulsa International Airport's.
_TULSA = {"latitude": Decimal("36.198"), "longitude": Decimal("-95.888"), "station": "KTUL", "zip_codes": "741"}


def area_of(premises: Premises) -> WeatherArea | None:
    """It goes by the ZIP code, unless staff have named another."""
    if premises.weather_area_id:
        return premises.weather_area
    by_prefix = {prefix: area for area in WeatherArea.objects.all() for prefix in area.zip_prefixes}
    matches = [prefix for prefix in by_prefix if premises.zip_code.startswith(prefix)]
    return by_prefix[max(matches, key=len)] if matches else None


def area_named(name: str) -> WeatherArea:
    """The name may be left empty while there is only one."""
    areas = list(WeatherArea.objects.all())
    found = [area for area in areas if name.strip().lower() in (area.name.lower(), "")]
    if len(found) != 1:
        raise Refusal("unknown_area", f"Name one of the weather areas: {', '.join(map(str, areas))}.")
    return found[0]


def add_first_area(**signal: Any) -> None:
    """Tulsa is shipped, as its taxes are."""
    if database_is_ready() and not WeatherArea.objects.exists():
        WeatherArea.objects.create(name="Tulsa", **_TULSA)
