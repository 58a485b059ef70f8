"""Getting each area's weather from the National Weather Service."""

import logging
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.utils import timezone

from accounts.periods import DAY, instant
from accounts.silences import Caller
from accounts.weather import nws
from accounts.weather.models import WeatherArea
from accounts.weather.temperatures import observe
from billing.cutoffs.models import HOURS_IN_A_DAY, Forecast
from billing.cutoffs.weather import recall_releases_for_weather

logger = logging.getLogger(__name__)

FORECASTS_COUNT_FROM_HOUR = 6
# The service can go on serving an old forecast, or a silent station's last report, as if it were new.
OLDEST_FORECAST = timedelta(hours=12)
OLDEST_OBSERVATION = timedelta(hours=2)


def fetch_every_area(now: datetime) -> None:
    caller = Caller(nws.SERVICE)
    # Whichever has waited longest goes first, so that one which always times out cannot starve the rest.
    for area in sorted(
        WeatherArea.objects.all(), key=lambda each: each.fetched_at.timestamp() if each.fetched_at else 0
    ):
        if not caller.may_call():
            break
        try:
            problem = _fetch(area, now)
        except nws.NoAnswer as failure:
            problem = str(failure)
            caller.got_no_answer()
        else:
            caller.answered()
        if problem:
            logger.warning("The weather for %s: %s", area, problem)
        WeatherArea.objects.filter(pk=area.pk).update(fetched_at=now, problem=problem[:500])
    recall_releases_for_weather(timezone.localdate(now))


def _fetch(area: WeatherArea, now: datetime) -> str:
    """Give whatever is wrong with what came. The observations are kept even if no forecast does."""
    station_problem = _observe(area, now)
    WeatherArea.objects.filter(pk=area.pk).update(station_is_failing=bool(station_problem))
    grid = nws.forecast_for(area)
    hours = _hours_ahead(grid, now)
    problem = _doubt_about(grid, hours, now) or station_problem
    forecast = _summed_up(area, grid, hours, now)
    if forecast:
        is_early = timezone.localtime(now).hour < FORECASTS_COUNT_FROM_HOUR
        forecast.doubt = f"It was obtained before {FORECASTS_COUNT_FROM_HOUR}:00." if is_early else problem
        _keep(forecast)
    return problem


def _observe(area: WeatherArea, now: datetime) -> str:
    """The actual heat index counts too, so without it no forecast is enough."""
    try:
        latest = observe(area, now)
    except nws.NoAnswer as failure:
        return str(failure)
    if latest is None or now - latest.at > OLDEST_OBSERVATION:
        return f"Station {area.station} has reported no temperature lately."
    if latest.heat_index_f is None:
        return f"Station {area.station} reports {latest.temp_f}°F and no heat index."
    return ""


def _hours_ahead(grid: nws.GridForecast, now: datetime) -> list[nws.Hour]:
    """List them from this one until 24 hours after the day's end, which is as far as any cut-off today looks."""
    first_at = now.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    to_midnight = (instant(timezone.localdate(now) + DAY) - int(first_at.timestamp())) // 3600
    instants = (first_at + hours * nws.HOUR for hours in range(to_midnight + HOURS_IN_A_DAY))
    return [grid.hours.get(at, nws.Hour(at, None, None)) for at in instants]


def _doubt_about(grid: nws.GridForecast, hours: list[nws.Hour], now: datetime) -> str:
    if now - grid.updated_at > OLDEST_FORECAST:
        return f"The forecast is stale: it was made at {timezone.localtime(grid.updated_at):%Y-%m-%d %H:%M}."
    if any(hour.temp_f is None for hour in hours):
        return "The forecast has hours with no temperature."
    if any(hour.heat_index_f is None for hour in hours[:-HOURS_IN_A_DAY]):
        return "The forecast has warm hours with no heat index."
    return ""


def _summed_up(area: WeatherArea, grid: nws.GridForecast, hours: list[nws.Hour], now: datetime) -> Forecast | None:
    """None if it has too little in it to stop a cut-off."""
    temperatures = [hour.temp_f for hour in hours[: HOURS_IN_A_DAY + 1] if hour.temp_f is not None]
    if not temperatures:
        return None
    today = timezone.localdate(now)
    todays_hours = [hour for hour in grid.hours.values() if timezone.localdate(hour.at) == today]
    of_today = [each for hour in todays_hours for each in (hour.temp_f, hour.heat_index_f)]
    return Forecast(
        date=today,
        area=area,
        source=Forecast.Source.NWS,
        obtained_date=today,
        made_at=grid.updated_at,
        low_f=min(temperatures),
        heat_index_f=max((each for each in of_today if each is not None), default=min(temperatures)),
        first_hour_at=hours[0].at,
        hourly_f=[None if hour.temp_f is None else str(hour.temp_f) for hour in hours],
    )


@transaction.atomic
def _keep(forecast: Forecast) -> None:
    """A sound one replaces all that came before. A doubtful one stands beside them, where it can only stop cut-offs."""
    assert forecast.area_id
    area = WeatherArea.objects.select_for_update(no_key=True).get(pk=forecast.area_id)
    earlier = Forecast.objects.filter(date=forecast.date, area=area, source=forecast.source)
    # The service has many servers, and one can lag behind another.
    if not forecast.doubt and earlier.filter(made_at__gt=forecast.made_at).exists():
        forecast.doubt = "The service has already given a later one."
    if not forecast.doubt:
        earlier.delete()
    forecast.save()
