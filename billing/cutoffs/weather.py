"""Whether the weather allows a cut-off (OAC 165:35-21-10).

Any forecast for the day and the area can stop one. Allowing one takes a sound forecast, obtained that day.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from accounts.customers.models import Customer, ServiceAccount
from accounts.periods import instant, local_time
from accounts.weather.areas import area_of
from accounts.weather.models import Temperature, WeatherArea
from billing.cutoffs.models import Forecast, ServiceOrder
from billing.hooks import Hold
from billing.tariffs.library import terms_on

_JUST_NOW = timedelta(hours=1)


def forecasts_for(area: WeatherArea | None, today: date) -> list[Forecast]:
    return list(Forecast.objects.filter(Q(area=area) | Q(area=None), date=today))


def has_sound_forecast(area: WeatherArea | None, today: date) -> bool:
    return any(forecast.can_allow_cut_offs for forecast in forecasts_for(area, today))


def weather_holds(account: ServiceAccount, today: date, now: datetime | None = None) -> Iterator[Hold]:
    now = now or timezone.now()
    area = area_of(account.premises)
    forecasts = forecasts_for(area, today)
    if account.customer.kind == Customer.Kind.RESIDENTIAL:
        terms = terms_on(today)
        if any(forecast.low_from(now) < terms.coldest_f for forecast in forecasts):
            yield Hold("cold", f"The forecast is below {terms.coldest_f}°F.")
        if any(forecast.heat_index_f >= terms.hottest_f for forecast in forecasts):
            yield Hold("heat", f"The heat index is forecast to reach {terms.hottest_f}°F.")

        actual = Temperature.objects.filter(area=area, hour_at__gte=local_time(instant(today)))
        if actual.filter(hour_at__gte=now - _JUST_NOW, temp_f__lt=terms.coldest_f).exists():
            yield Hold("cold", f"It is below {terms.coldest_f}°F.")
        if actual.filter(Q(heat_index_f__gte=terms.hottest_f) | Q(temp_f__gte=terms.hottest_f)).exists():
            yield Hold("heat", f"The heat index has reached {terms.hottest_f}°F today.")
    if not any(forecast.can_allow_cut_offs for forecast in forecasts):
        yield Hold("no_forecast", f"No sound forecast for {area or 'this address'} has been obtained today.")


def recall_releases_for_weather(today: date, now: datetime | None = None) -> None:
    """Take back each order that the crew has been released to, and that the weather no longer allows."""
    released = ServiceOrder.objects.filter(action=ServiceOrder.Action.DISCONNECT, status=ServiceOrder.Status.RELEASED)
    for order in released.select_related("account__customer", "account__premises"):
        if any(weather_holds(order.account, today, now)):
            released.filter(pk=order.pk).update(status=ServiceOrder.Status.WAITING)
