"""Keeping each area's hourly temperatures."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Max

from accounts.audit.models import record
from accounts.figures import count
from accounts.logins.models import User
from accounts.periods import local_time
from accounts.weather import nws
from accounts.weather.models import Temperature, WeatherArea

_SECONDS_IN_AN_HOUR = 3600
# The service keeps a station's observations for a week, but gives only so many in one reply.
_LONGEST_CATCH_UP = timedelta(days=1)
_ROWS_AT_A_TIME = 5000


def nearest_hour(epoch_seconds: int) -> int:
    """Most stations report at seven minutes to the hour, and that stands for the hour."""
    return (epoch_seconds + _SECONDS_IN_AN_HOUR // 2) // _SECONDS_IN_AN_HOUR * _SECONDS_IN_AN_HOUR


def observe(area: WeatherArea, now: datetime) -> nws.Hour | None:
    """Keep what the station has seen since we last asked, and give its latest report. Raises `nws.NoAnswer`."""
    observed = area.temperatures.filter(source=Temperature.Source.OBSERVED)
    last_at = observed.aggregate(last=Max("hour_at"))["last"] or now - _LONGEST_CATCH_UP
    seen = _keep_observations(area, nws.latest_observation(area), now)
    if not seen or now - last_at > 2 * nws.HOUR:
        since = max(last_at - 2 * nws.HOUR, now - _LONGEST_CATCH_UP)
        try:
            seen += _keep_observations(area, nws.observations_since(area, since), now)
        except nws.NoAnswer:
            if not seen:
                raise
    return max(seen, key=lambda each: each.at, default=None)


@transaction.atomic
def _keep_observations(area: WeatherArea, observations: Iterable[nws.Hour], now: datetime) -> list[nws.Hour]:
    past = [each for each in observations if each.at <= now + nws.HOUR]
    by_hour = defaultdict(list)
    for each in past:
        by_hour[nearest_hour(int(each.at.timestamp()))].append(each)
    for hour, own in by_hour.items():
        nearest = min(own, key=lambda each: abs(each.at.timestamp() - hour))
        found = {"temp_f": nearest.temp_f, "source": Temperature.Source.OBSERVED}
        row, _is_new = area.temperatures.update_or_create(hour_at=local_time(hour), defaults=found)
        # Where the station gives no heat index, it is at least the temperature.
        felt = [row.heat_index_f, *(each.heat_index_f or each.temp_f for each in own)]
        row.heat_index_f = max(each for each in felt if each is not None)
        row.save(update_fields=["heat_index_f"])
    return past


def store(area: WeatherArea, by_hour: Mapping[int, Decimal], source: Temperature.Source) -> None:
    """The keys are epoch seconds. A heat index that is on file stays."""
    Temperature.objects.bulk_create(
        (
            Temperature(area=area, hour_at=local_time(at), temp_f=temp_f, source=source)
            for at, temp_f in by_hour.items()
        ),
        batch_size=_ROWS_AT_A_TIME,
        update_conflicts=True,
        unique_fields=["area", "hour_at"],
        update_fields=["temp_f", "source"],
    )


@transaction.atomic
def import_temperatures(area: WeatherArea, by_hour: Mapping[int, Decimal], name: str, by: User | None) -> str:
    """Give what it did, in words."""
    first_at = local_time(min(by_hour))
    last_at = local_time(max(by_hour))
    on_file = area.temperatures.filter(hour_at__range=(first_at, last_at)).values_list("hour_at", "temp_f")
    known = {int(hour_at.timestamp()): temp_f for hour_at, temp_f in on_file}
    fresh = {at: temp_f for at, temp_f in by_hour.items() if known.get(at) != temp_f}
    store(area, fresh, Temperature.Source.IMPORTED)

    changed = len(fresh.keys() & known.keys())
    gaps = (max(by_hour) - min(by_hour)) // _SECONDS_IN_AN_HOUR + 1 - len(by_hour)
    outcome = (
        f"{count(len(fresh) - changed, 'hour')} added for {area}, {changed:,} changed and "
        f"{len(by_hour) - len(fresh):,} already on file, from {first_at:%Y-%m-%d %H:%M} to {last_at:%Y-%m-%d %H:%M}."
    )
    if gaps:
        outcome += f" The file has no temperature for {count(gaps, 'hour')} of these."
    record(None, by, f"Imported temperatures from {name[:255]}: {outcome}")
    return outcome
