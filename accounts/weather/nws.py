"""The National Weather Service's API: https://www.weather.gov/documentation/services-web-api

A reply gives the addresses of further ones. We build our own instead, so that no reply can send us to another host.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import isodate
import requests
from django.conf import settings
from pydantic import AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from accounts.weather.models import COLDEST_F, HOTTEST_F, WeatherArea

SERVICE = "The National Weather Service"
SECONDS_TO_CONNECT = 3
SECONDS_TO_ANSWER = 10

HOUR = timedelta(hours=1)
_LONGEST_FORECAST = timedelta(days=10)
# Below this the service gives no heat index, because it feels no hotter than it is.
_HEAT_INDEX_FROM_F = 80
# Its own checks have rejected the value, question it, or call it bad.
_FAILED_CHECKS = ("X", "Q", "B")


class NoAnswer(Exception):
    """Nothing usable came. The message is for staff."""


class Hour(NamedTuple):
    """One hour of a forecast, or one observation. None is for what the service did not give."""

    at: datetime
    temp_f: Decimal | None
    heat_index_f: Decimal | None


class GridForecast(NamedTuple):
    updated_at: datetime
    hours: dict[datetime, Hour]


def forecast_for(area: WeatherArea) -> GridForecast:
    # The service redraws its grids now and then, so it is asked each time which square holds the point.
    point = _read(_Point, _get(f"/points/{area.latitude.normalize():f},{area.longitude.normalize():f}"))
    grid = _read(_Grid, _get(f"/gridpoints/{point.grid_id}/{point.grid_x},{point.grid_y}"))
    heat_index = dict(grid.heat_index.by_hour())
    feels_like = dict(grid.apparent_temperature.by_hour())
    hours = {at: _hour(at, temp_f, heat_index.get(at), feels_like.get(at)) for at, temp_f in grid.temperature.by_hour()}
    return GridForecast(grid.update_time, hours)


def latest_observation(area: WeatherArea) -> list[Hour]:
    return _observations(_get(f"/stations/{area.station}/observations/latest"))


def observations_since(area: WeatherArea, since: datetime) -> list[Hour]:
    start = since.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return _observations(_get(f"/stations/{area.station}/observations", start=start))


def _observations(reply: dict[str, Any]) -> list[Hour]:
    """Some come with no time or no values. They are left out."""
    features = reply.get("features", [reply])
    found = []
    for feature in features if isinstance(features, list) else []:
        try:
            seen = _read(_Observation, feature)
        except NoAnswer:
            continue
        if seen.temperature.degrees_f is not None:
            found.append(_hour(seen.timestamp, seen.temperature.degrees_f, seen.heat_index.degrees_f))
    return found


def _hour(at: datetime, temp_f: Decimal | None, *feels_like: Decimal | None) -> Hour:
    given = [each for each in feels_like if each is not None]
    if temp_f is None:
        return Hour(at, None, max(given, default=None))
    if given or temp_f < _HEAT_INDEX_FROM_F:
        return Hour(at, temp_f, max([temp_f, *given]))
    return Hour(at, temp_f, None)


def _get(path: str, **query: str) -> dict[str, Any]:
    # The service refuses a request that does not say who is asking.
    headers = {"User-Agent": f"pso-portal ({settings.UTILITY['email']})", "Accept": "application/geo+json"}
    timeout = (SECONDS_TO_CONNECT, SECONDS_TO_ANSWER)
    try:
        response = requests.get(settings.NWS_API_BASE.rstrip("/") + path, query, headers=headers, timeout=timeout)
        response.raise_for_status()
        reply = response.json()
    except requests.HTTPError:
        raise NoAnswer(f"It answered {response.status_code} to {path}.") from None
    except requests.RequestException as error:
        raise NoAnswer(f"It gave no answer that we can read to {path}: {type(error).__name__}.") from None
    if not isinstance(reply, dict):
        raise NoAnswer(f"Its answer to {path} is not of the usual shape.")
    return reply


# The parts of its replies that we use

_Unit = Literal["wmoUnit:degC", "wmoUnit:degF", "unit:degC", "unit:degF"]


def _in_fahrenheit(value: Decimal | None, unit: _Unit) -> Decimal | None:
    if value is None:
        return None
    degrees = value * 9 / 5 + 32 if unit.endswith("C") else value
    return round(degrees, 1) if COLDEST_F <= degrees <= HOTTEST_F else None


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)


class _Point(_Part):
    grid_id: str = Field(pattern=r"^[A-Z]{3}$")
    grid_x: int
    grid_y: int


def _start_and_length(text: object) -> tuple[str, object]:
    """It is written like 2022-02-04T19:00:00+00:00/P6DT15H."""
    start, _, length = str(text).partition("/")
    return start, isodate.parse_duration(length)


class _Stretch(_Part):
    valid_time: Annotated[tuple[AwareDatetime, timedelta], BeforeValidator(_start_and_length)]
    value: Decimal | None


class _Layer(_Part):
    uom: _Unit = "wmoUnit:degC"
    values: list[_Stretch] = []

    def by_hour(self) -> Iterator[tuple[datetime, Decimal | None]]:
        for stretch in self.values:
            start, length = stretch.valid_time
            for hours in range(min(length, _LONGEST_FORECAST) // HOUR):
                yield start + hours * HOUR, _in_fahrenheit(stretch.value, self.uom)


class _Grid(_Part):
    update_time: AwareDatetime
    temperature: _Layer
    heat_index: _Layer = _Layer()
    apparent_temperature: _Layer = _Layer()


class _Measure(_Part):
    unit_code: _Unit = "wmoUnit:degC"
    value: Decimal | None = None
    quality_control: str | None = None

    @property
    def degrees_f(self) -> Decimal | None:
        return None if self.quality_control in _FAILED_CHECKS else _in_fahrenheit(self.value, self.unit_code)


class _Observation(_Part):
    timestamp: AwareDatetime
    temperature: _Measure
    heat_index: _Measure = _Measure()


_P = TypeVar("_P", bound=_Part)


def _read(shape: type[_P], feature: Any) -> _P:
    try:
        return shape.model_validate(feature["properties"])
    except (ValueError, LookupError, TypeError):
        raise NoAnswer(f"Its {shape.__name__.strip('_').lower()} is not of the usual shape.") from None
