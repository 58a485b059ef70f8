"""Figures that staff must keep up to date. A gap needs attention only if some customer depends on it."""

from datetime import datetime

from accounts.customers.models import Premises
from accounts.periods import DAY, Month, Period, local_time
from accounts.weather.areas import area_of
from accounts.weather.models import WeatherArea
from billing.cutoffs.models import Forecast, ServiceOrder
from billing.cutoffs.weather import lacking_a_sound_forecast
from billing.deposits.models import Deposit, DepositInterestRate
from billing.market.models import MarketPrice
from billing.market.prices import node_on
from billing.rating.determinants import HOUR
from billing.rating.schedules import Schedule
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from programs.curtailment.models import CurtailmentContract
from programs.generation.models import PurchaseAgreement
from pso_portal.operations.figures import Figure, list_url

# A billing period, and a few days for its bill to be issued.
MARKET_DAYS = 35
DECEMBER = 12
MOST_NAMED = 6


def overdue_versions(now: datetime) -> Figure:
    overdue = current_book().overdue_for_review(Month.of(now.date()))
    return _versions("overdue_versions", "Tariff versions past their review date", overdue, needs_attention=True)


def assumed_versions(now: datetime) -> Figure:
    assumed = [version for version in current_book().in_force(Month.of(now.date())) if version.first_month_assumed]
    return _versions("assumed_versions", "Tariff versions with an assumed first month", assumed, needs_attention=False)


def _versions(key: str, label: str, versions: list[Schedule], *, needs_attention: bool) -> Figure:
    ids = {row[:2]: row[2] for row in TariffVersion.objects.values_list("schedule", "first_month", "pk")}
    listed = [ids[version.schedule, str(version.first_month)] for version in versions]
    url = list_url(TariffVersion, id__in=listed) if listed else None
    names = sorted(version.schedule for version in versions)
    note = ", ".join(names[:MOST_NAMED]) + " and others" * (len(names) > MOST_NAMED)
    return Figure(key, label, len(versions), url, needs_attention and bool(versions), note)


def missing_market_prices(now: datetime) -> Figure:
    today = now.date()
    opens, closes = Period(today - MARKET_DAYS * DAY, today).instants
    prices = MarketPrice.objects.filter(node=node_on(current_book(), today))
    priced = prices.filter(start_at__gte=local_time(opens), start_at__lt=local_time(closes)).count()
    missing = (closes - opens) // HOUR - priced
    net_billing = PurchaseAgreement.objects.filter(
        option=PurchaseAgreement.Option.NET_BILLING, status=PurchaseAgreement.Status.PERMITTED, end_date=None
    )
    is_needed = net_billing.exists() | CurtailmentContract.objects.filter(end_date=None).exists()
    label = f"Hours with no market price, in the last {MARKET_DAYS} days"
    note = "Net billing and curtailment credits need them." if missing else ""
    return Figure("missing_market_prices", label, missing, list_url(MarketPrice), is_needed and missing > 0, note)


def missing_interest_rates(now: datetime) -> Figure:
    years = {now.year, now.year + 1} if now.month == DECEMBER else {now.year}
    missing = sorted(years - set(DepositInterestRate.objects.values_list("year", flat=True)))
    is_needed = Deposit.objects.filter(closed_date=None).exists()
    return Figure(
        "missing_interest_rates",
        "Years with no deposit interest rate",
        len(missing),
        list_url(DepositInterestRate),
        is_needed and bool(missing),
        ", ".join(map(str, missing)),
    )


def missing_forecast(now: datetime) -> Figure:
    orders = ServiceOrder.objects.filter(status__in=ServiceOrder.OPEN, action=ServiceOrder.Action.DISCONNECT)
    places = orders.order_by().values_list("account__premises__zip_code", "account__premises__weather_area").distinct()
    needed = {area_of(Premises(zip_code=zip_code, weather_area_id=area_id)) for zip_code, area_id in places}
    areas = needed | set(WeatherArea.objects.all())
    missing = lacking_a_sound_forecast(areas, now.date())
    names = ", ".join(sorted(str(area or "premises in no area") for area in missing))
    note = f"Nobody is disconnected there until one is fetched or entered: {names}." if missing else ""
    label = "Weather areas with no forecast for today"
    return Figure("missing_forecast", label, len(missing), list_url(Forecast), bool(missing & needed), note)
