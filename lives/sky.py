"""The National Weather Service. On a day that is to have no forecast, it fails in one of its ways."""

from datetime import UTC, timedelta
from decimal import Decimal

import requests

from billing.cutoffs.conditions import enter_forecast
from lives import release
from lives.town import Town

FAILURES = ("a time-out", "a 500", "nulls", "a stale forecast", "a silent station")


def get_forecast(town: Town) -> None:
    """Staff enter it on one day in three."""
    today = town.today
    fetch = release.fetch_weather()
    weather = town.conditions.forecasts.get(today)
    if fetch and (not weather or today.toordinal() % 3):
        fetch()
        town.counts[f"weather: {_failure(town) or 'fetched'}"] += 1
    elif weather:
        enter_forecast(today, Decimal(weather[0]), Decimal(weather[1]), town.staff, today)


def _failure(town: Town) -> str | None:
    return None if town.today in town.conditions.forecasts else FAILURES[town.today.toordinal() % len(FAILURES)]


def answer(town: Town, path: str, form: dict[str, str]) -> tuple[int, object]:
    failure = _failure(town)
    if failure == "a time-out":
        raise requests.ReadTimeout
    if failure == "a 500":
        return 500, {}

    # Whatever it does give on a day of failure is mild, so that only the failure can stop a cut-off.
    low, heat_index = ((each - 32) * 5 / 9 for each in town.conditions.forecasts.get(town.today, (60, 70)))
    now = town.now.astimezone(UTC)
    long_ago = now - timedelta(days=1)
    properties: dict[str, object]
    if path.startswith("/points/"):
        properties = {"gridId": "TSA", "gridX": 1, "gridY": 1}
    elif path.startswith("/gridpoints/"):
        hours = f"{now.isoformat()}/P2D"
        properties = {
            "updateTime": (long_ago if failure == "a stale forecast" else now).isoformat(),
            "temperature": {"values": [{"validTime": hours, "value": None if failure == "nulls" else low}]},
            "heatIndex": {"values": [{"validTime": hours, "value": heat_index}]},
        }
    else:
        seen_at = long_ago if failure == "a silent station" else now
        properties = {"timestamp": seen_at.isoformat(), "temperature": {"value": low}, "heatIndex": {"value": low}}
    return 200, {"properties": properties}
