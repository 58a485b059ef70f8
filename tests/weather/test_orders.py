"""The weather service's replies, together with releasing and confirming orders."""

from datetime import timedelta
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from accounts.customers.models import Customer
from accounts.periods import DAY
from accounts.weather.models import WeatherArea
from billing.cutoffs import orders
from billing.cutoffs.conditions import declare_moratorium, enter_forecast
from billing.cutoffs.models import Forecast
from billing.cutoffs.tasks import fetch_weather
from tests import make
from tests.loopback import SILENT
from tests.make import TODAY
from tests.our_word.steps import CUT_OFF_DAYS, through
from tests.weather.service import GRID, LATEST, POINT, RECENT, holds


@pytest.fixture
def order(service, world):
    """It is 10:00 on the day of the cut-off. The service is mild, and has not been asked yet."""
    world.forecast = None
    world.crew_works = False
    through(world, *CUT_OFF_DAYS)
    world.clock(world.today, 10)
    service.renew()
    return world.account.service_orders.get()


def release(order, world):
    return orders.release(order, world.staff, timezone.now())


def confirmed_as_our_mistake(order, world):
    orders.confirm(order, "pole", world.staff, world.today)
    return world.account.cut_offs.get().was_in_error


def station_reports_now(service):
    service.seen["timestamp"] = (timezone.now() - timedelta(minutes=7)).isoformat()


# Nothing stale or missing may allow a cut-off


def test_an_older_forecast_does_not_replace_a_newer_one_of_frost(service, account, clock):
    clock(TODAY, 9)
    service.renew()
    service.grid["updateTime"] = (timezone.now() - timedelta(minutes=30)).isoformat()
    service.forecasts("temperature", -5, 23)
    fetch_weather()
    assert holds(account) == ["cold"]
    clock(TODAY, 10)
    service.renew()  # A cache gives the mild one of 3:00 again.
    fetch_weather()
    assert holds(account) == ["cold"]


def test_a_frost_holds_until_the_station_reports_that_it_is_over(service, account, clock):
    clock(TODAY, 9)
    service.renew()
    service.seen["temperature"]["value"] = -3
    service.seen["heatIndex"]["value"] = None
    fetch_weather()
    assert holds(account) == ["cold"]
    clock(TODAY, 10)
    fetch_weather()  # The report of 8:53 is still the latest.
    assert holds(account) == ["cold"]


def test_a_station_at_99_degrees_with_a_null_heat_index_allows_no_cut_off(service, account, clock):
    fetch_weather()
    clock(TODAY, 14)
    station_reports_now(service)
    service.seen["temperature"]["value"] = 37.2
    service.seen["heatIndex"]["value"] = None
    fetch_weather()
    assert "no heat index" in WeatherArea.objects.get().problem
    assert holds(account) == ["no_forecast"]


def test_a_station_that_has_failed_since_six_allows_no_cut_off_at_two(service, account, clock):
    fetch_weather()
    service.statuses.update({LATEST: 500, RECENT: 500})
    clock(TODAY, 14)
    fetch_weather()
    assert holds(account) == ["no_forecast"]


def test_a_reply_with_nulls_does_not_wipe_out_tonights_frost(service, account, staff, clock):
    enter_forecast(TODAY, Decimal(35), Decimal(60), staff, TODAY)
    service.forecasts("temperature", -1, 7)
    service.forecasts("temperature", -5, 23)
    fetch_weather()
    clock(TODAY, 7)
    station_reports_now(service)
    service.forecasts("temperature", None, 23)
    fetch_weather()
    clock(TODAY, 10)
    assert holds(account) == ["cold"]


def test_a_doubtful_forecast_of_frost_tomorrow_morning_is_not_thrown_away(service, account, clock):
    fetch_weather()
    clock(TODAY, 7)
    station_reports_now(service)
    service.forecasts("temperature", -5, 8, TODAY + DAY)
    service.forecasts("temperature", None, 20, TODAY + DAY)
    fetch_weather()
    clock(TODAY, 8)
    assert holds(account) == ["cold"]


# A lawful cut-off is not our mistake


def test_a_cut_off_released_at_ten_is_no_mistake_when_confirmed_at_eleven(service, world, order):
    service.forecasts("temperature", -1, 11, world.today + DAY)
    fetch_weather()
    release(order, world)
    world.clock(world.today, 11)
    assert not confirmed_as_our_mistake(order, world)


def test_a_doubtful_frost_does_not_take_back_a_businesss_order(service, world, order):
    Customer.objects.update(kind=next(kind for kind in Customer.Kind if kind != "residential"))
    service.forecasts("temperature", -5, 23, world.today)
    fetch_weather()
    assert release(order, world).status == "released"
    service.statuses.update({LATEST: 500, RECENT: 500})
    fetch_weather()
    order.refresh_from_db()
    assert (order.status, confirmed_as_our_mistake(order, world)) == ("released", False)


def test_an_order_that_was_released_before_the_upgrade_is_no_mistake(world, order):
    enter_forecast(world.today, Decimal(60), Decimal(85), world.staff, world.today)
    release(order, world)
    Forecast.objects.update(obtained_date=None)  # As release b5312cf stored it.
    import_module("billing.migrations.0008_date_forecasts_and_outdate_notices").date_forecasts(apps, None)
    assert not confirmed_as_our_mistake(order, world)


# Outages, staff and the clocks


@pytest.mark.parametrize("status", [500, SILENT])
def test_a_failed_fetch_after_a_release_does_not_make_it_a_mistake(service, world, order, status):
    fetch_weather()
    release(order, world)
    service.statuses[POINT] = status
    fetch_weather()
    assert not confirmed_as_our_mistake(order, world)


def test_a_mild_forecast_does_not_undo_a_moratorium(service, world, order):
    fetch_weather()
    release(order, world)
    declare_moratorium(world.today, world.today, world.staff, "Storm", world.today)
    fetch_weather()
    with make.refused("moratorium"):
        release(order, world)


def test_staff_can_allow_a_cut_off_while_the_service_is_down(service, world, order):
    service.statuses[GRID] = 500
    fetch_weather()
    enter_forecast(world.today, Decimal(60), Decimal(85), world.staff, world.today)
    release(order, world)
    assert not confirmed_as_our_mistake(order, world)


@pytest.mark.parametrize("day", ["2026-10-31", "2026-11-01", "2027-03-13", "2027-03-14"])
def test_a_forecast_is_sound_as_the_clocks_change(service, account, clock, day):
    clock(make.day(day), 6)
    service.renew()
    fetch_weather()
    assert (holds(account), len(Forecast.objects.get().hourly_f)) == ([], 18 + 24)


def test_an_area_that_always_times_out_does_not_starve_another(service, account, clock, monkeypatch):
    monkeypatch.setattr("accounts.silences.SLOW_FAILURE_SECONDS", 0.2)
    WeatherArea.objects.create(name="Ada", latitude=34.5, longitude=-96.5, station="KADH", zip_codes="748")
    service.statuses["/points/34.5,-96.5"] = SILENT
    for hour in (6, 7):
        clock(TODAY, hour)
        service.renew()
        fetch_weather()
    assert holds(account) == []
