"""What staff tell the portal about the day: the forecast, and moratoriums."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.weather.models import WeatherArea
from billing.cutoffs.models import Forecast, Moratorium, ServiceOrder
from billing.cutoffs.weather import recall_releases_for_weather


@transaction.atomic
def enter_forecast(
    day: date, low_f: Decimal, heat_index_f: Decimal, by: User | None, today: date, area: WeatherArea | None = None
) -> Forecast:
    """With no area, it covers all. One for tomorrow can stop tomorrow's cut-offs, but not allow them."""
    if not 0 <= (day - today).days <= 1:
        raise Refusal("bad_date", "A forecast is for today or tomorrow.")
    if not -60 <= low_f <= heat_index_f <= 160:
        raise Refusal("bad_forecast", "Give degrees Fahrenheit, with the heat index no lower than the low.")
    figures = {"low_f": low_f, "heat_index_f": heat_index_f, "obtained_date": today}
    forecast, _ = Forecast.objects.update_or_create(date=day, area=area, source=Forecast.Source.STAFF, defaults=figures)
    record(
        None, by, f"Entered the forecast for {day} in {area or 'all areas'}: low {low_f}°F, heat index {heat_index_f}°F"
    )
    recall_releases_for_weather(today)
    return forecast


@transaction.atomic
def declare_moratorium(first_date: date, last_date: date, by: User, reason: str, today: date) -> Moratorium:
    if last_date < max(first_date, today):
        raise Refusal("bad_date", "The last day cannot be in the past, or before the first.")
    moratorium = Moratorium.objects.create(first_date=first_date, last_date=last_date, reason=reason)
    record(None, by, f"Declared a {str(moratorium).lower()}", reason)
    if first_date <= today:
        _recall_releases()
    return moratorium


@transaction.atomic
def lift_moratorium(moratorium: Moratorium, by: User, reason: str, today: date) -> None:
    """One that has begun still holds for the rest of today."""
    record(None, by, f"Lifted the {str(moratorium).lower()}", reason)
    if moratorium.first_date > today:
        moratorium.delete()
    else:
        moratorium.last_date = min(moratorium.last_date, today)
        moratorium.save()


def _recall_releases() -> None:
    released = ServiceOrder.objects.filter(action=ServiceOrder.Action.DISCONNECT, status=ServiceOrder.Status.RELEASED)
    released.update(status=ServiceOrder.Status.WAITING)
