"""Whether the weather allows a cut-off (OAC 165:35-21-10).

Any forecast for the day and the area can stop one. Allowing one takes a sound forecast, obtained that day.
"""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Q
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.periods import instant, local_time
from accounts.weather.areas import area_of
from accounts.weather.models import Temperature, WeatherArea
from billing.cutoffs.models import Forecast, ServiceOrder
from billing.hooks import Hold
from billing.tariffs.library import terms_on


def _forecasts_for(area: WeatherArea | None, today: date) -> list[Forecast]:
    return list(Forecast.objects.filter(Q(area=area) | Q(area=None), date=today))


def lacking_a_sound_forecast(areas: set[WeatherArea | None], today: date) -> set[WeatherArea | None]:
    covered = {forecast.area_id for forecast in Forecast.objects.filter(date=today) if forecast.can_allow_cut_offs}
    if None in covered:
        return set()  # Staff entered one for every area.
    return {area for area in areas if area is None or area.pk not in covered}


def weather_holds(account: ServiceAccount, today: date, now: datetime | None = None) -> Iterator[Hold]:
    area = area_of(account.premises)
    yield from _severe_weather(account, area, today, now or timezone.now())
    sources = {forecast.source for forecast in _forecasts_for(area, today) if forecast.can_allow_cut_offs}
    if not sources:
        yield Hold("no_forecast", f"No sound forecast for {area or 'this address'} has been obtained today.")
    elif _is_home(account) and area and area.station_is_failing and Forecast.Source.STAFF not in sources:
        yield Hold("no_forecast", f"Station {area.station} is not giving the actual heat index, which counts too.")


def _is_home(account: ServiceAccount) -> bool:
    return account.customer.kind == Customer.Kind.RESIDENTIAL


def _severe_weather(account: ServiceAccount, area: WeatherArea | None, today: date, at: datetime) -> Iterator[Hold]:
    """`at` is when the 24 hours begin."""
    if not _is_home(account):
        return
    terms = terms_on(today)
    forecasts = _forecasts_for(area, today)
    if any(forecast.low_from(at) < terms.coldest_f for forecast in forecasts):
        yield Hold("cold", f"The forecast is below {terms.coldest_f}°F.")
    if any(forecast.heat_index_f >= terms.hottest_f for forecast in forecasts):
        yield Hold("heat", f"The heat index is forecast to reach {terms.hottest_f}°F.")

    actual = Temperature.objects.filter(area=area, hour_at__gte=local_time(instant(today)))
    latest = actual.order_by("hour_at").last()
    if latest and latest.temp_f < terms.coldest_f:
        yield Hold("cold", f"The latest temperature is below {terms.coldest_f}°F.")
    if actual.filter(Q(heat_index_f__gte=terms.hottest_f) | Q(temp_f__gte=terms.hottest_f)).exists():
        yield Hold("heat", f"The heat index has reached {terms.hottest_f}°F today.")


def recall_releases_for_weather(today: date) -> None:
    """Take back each order that we would not have released, had we known then what we know now."""
    released = ServiceOrder.objects.filter(action=ServiceOrder.Action.DISCONNECT, status=ServiceOrder.Status.RELEASED)
    for order in released.select_related("account__customer", "account__premises"):
        account = order.account
        hold = next(
            _severe_weather(account, area_of(account.premises), today, order.released_at or timezone.now()), None
        )
        if hold and released.filter(pk=order.pk).update(status=ServiceOrder.Status.WAITING):
            record(account, None, f"Recalled {order}", hold.reason)
