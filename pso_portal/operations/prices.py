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
from billing.repricing.models import RepricedCharge, Repricing
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.reviewing import due_for_review, is_urgent
from programs.curtailment.models import CurtailmentContract
from programs.generation.models import PurchaseAgreement
from pso_portal.operations.figures import Figure, list_url

# A billing period, and a few days for its bill to be issued.
MARKET_DAYS = 35
DECEMBER = 12
MOST_NAMED = 6


def overdue_versions(now: datetime) -> Figure:
    urgent = [row for row in due_for_review(now.date()) if is_urgent(row, now.date())]
    return _versions("overdue_versions", "Tariff versions past their review date", urgent, needs_attention=True)


def unchecked_versions(now: datetime) -> Figure:
    can_wait = [row for row in due_for_review(now.date()) if not is_urgent(row, now.date())]
    label = "Rates, fees and taxes to review within their first year here"
    return _versions("unchecked_versions", label, can_wait, needs_attention=False)


def assumed_versions(now: datetime) -> Figure:
    in_force = current_book().in_force(Month.of(now.date()))
    rows = TariffVersion.objects.standing().filter(document__first_month_assumed=True).order_by("schedule")
    assumed = [row for row in rows if row.version in in_force]
    return _versions("assumed_versions", "Tariff versions with an assumed first month", assumed, needs_attention=False)


def _versions(key: str, label: str, rows: list[TariffVersion], *, needs_attention: bool) -> Figure:
    url = list_url(TariffVersion, id__in=[row.pk for row in rows]) if rows else None
    names = [row.schedule for row in rows]
    note = ", ".join(names[:MOST_NAMED]) + " and others" * (len(names) > MOST_NAMED)
    return Figure(key, label, len(rows), url, needs_attention and bool(rows), note)


def unpriced_accounts(now: datetime) -> Figure:
    failures = RepricedCharge.objects.filter(stage=Repricing.Stage.SETTLING, outcome=RepricedCharge.Outcome.FAILED)
    repricing_ids = list(failures.values_list("repricing", flat=True))
    url = list_url(Repricing, id__in=sorted(set(repricing_ids))) if repricing_ids else None
    label = "Accounts that a repricing could not put right"
    return Figure("unpriced_accounts", label, len(repricing_ids), url, needs_attention=bool(repricing_ids))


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
