"""What the weather service's replies allow."""

from decimal import Decimal

import pytest
from django.utils import timezone

from accounts.customers.models import Premises
from accounts.periods import DAY
from accounts.refusals import Refusal
from accounts.weather.areas import area_of
from accounts.weather.models import Temperature, WeatherArea
from billing.cutoffs import orders
from billing.cutoffs.conditions import enter_forecast
from billing.cutoffs.models import Forecast
from billing.cutoffs.tasks import fetch_weather
from pso_portal.celery import app
from tests import make
from tests.delivery.steps import figure
from tests.loopback import SILENT
from tests.make import TODAY
from tests.our_word.steps import CUT_OFF_DAYS, through
from tests.weather.service import GRID, LATEST, POINT, RECENT, holds


def test_a_real_mild_forecast_allows_a_cut_off_and_its_observation_is_kept(service, account, admin):
    assert (holds(account), figure(admin, "missing_forecast")[0]) == (["no_forecast"], 1)
    fetch_weather()
    assert (holds(account), figure(admin, "missing_forecast")[0]) == ([], 0)
    assert service.agents == {"pso-portal (service@example.com)"}
    # The station's 22.8°C is 73.04°F, and its heat index of 23.11°C is 73.6°F.
    kept = Temperature.objects.get()
    assert (timezone.localtime(kept.hour_at).hour, kept.temp_f, kept.heat_index_f) == (6, 73, Decimal("73.6"))


def test_a_value_that_lasts_for_hours_is_read_for_each_of_them(service):
    service.grid["temperature"]["values"] = [{"validTime": "2026-12-18T00:00:00+00:00/P2DT9H", "value": -5}]
    fetch_weather()
    assert (set(Forecast.objects.get().hourly_f), Forecast.objects.get().doubt) == ({"23.0"}, "")


@pytest.mark.parametrize(
    ("layer", "celsius", "hour", "day", "found"),
    [
        ("temperature", -0.5555555555555556, 5, TODAY + DAY, ["cold"]),
        ("temperature", 0, 5, TODAY + DAY, []),
        ("temperature", -10, 9, TODAY + DAY, []),
        ("heatIndex", 38.333333333333336, 16, TODAY, ["heat"]),
        ("heatIndex", 37.77777777777778, 16, TODAY, []),
        ("heatIndex", 45, 16, TODAY + DAY, []),
    ],
)
def test_the_limits_are_below_32_within_24_hours_and_101_today(service, account, layer, celsius, hour, day, found):
    service.forecasts(layer, celsius, hour, day)
    fetch_weather()
    assert holds(account) == found


def test_the_24_hours_run_from_the_cut_off_and_not_from_the_fetch(service, account, clock):
    service.forecasts("temperature", -10, 9, TODAY + DAY)
    fetch_weather()
    clock(TODAY, 10)
    assert holds(account) == ["cold"]


def test_the_actual_heat_index_counts_for_the_rest_of_the_day(service, account, clock):
    service.seen["heatIndex"]["value"] = 38.5
    fetch_weather()
    clock(TODAY, 9)
    service.renew()
    fetch_weather()
    assert holds(account) == ["heat"]


def test_a_forecast_from_before_six_does_not_count(service, account, clock):
    clock(TODAY, 5)
    service.renew()
    fetch_weather()
    clock(TODAY, 9)
    assert holds(account) == ["no_forecast"]


def test_yesterdays_does_not_count(service, account, clock):
    fetch_weather()
    clock(TODAY + DAY, 9)
    assert holds(account) == ["no_forecast"]


def no_values(layer):
    def spoil(service):
        for each in service.grid[layer]["values"]:
            each["value"] = None

    return spoil


def warm_with_no_heat_index(service):
    service.forecasts("temperature", 35, 15)
    service.forecasts("heatIndex", None, 15)
    service.forecasts("apparentTemperature", None, 15)


FAULTS = {
    **{
        f"{path} is {status}": lambda service, path=path, status=status: service.statuses.update({path: status})
        for path in (POINT, GRID, LATEST)
        for status in (500, SILENT)
    },
    "a web page": lambda service: service.replies.update({GRID: b"<html>Busy</html>"}),
    "a list": lambda service: service.replies.update({GRID: []}),
    "no grid": lambda service: service.replies[POINT]["properties"].update(gridId=None),
    "the hourly shape": lambda service: service.replies.update({GRID: service.real("gridpoints_forecast_hourly_us")}),
    "kelvins": lambda service: service.grid["temperature"].update(uom="wmoUnit:K"),
    "all null": no_values("temperature"),
    "one null hour": lambda service: service.forecasts("temperature", None, 4, TODAY + DAY),
    "ends too soon": lambda service: service.grid["temperature"].update(
        values=service.grid["temperature"]["values"][:20]
    ),
    "no heat index": warm_with_no_heat_index,
    "the forecast of 2022": lambda service: service.replies.update({GRID: service.real("detailed_forecast")}),
    "made yesterday": lambda service: service.grid.update(updateTime="2026-12-17T12:00:00+00:00"),
    "the observation of 2022": lambda service: service.replies.update(
        {LATEST: service.real("stations_observations_latest")}
    ),
    "an empty observation": lambda service: service.replies.update({LATEST: service.replies[RECENT]}),
    "a null observation": lambda service: service.seen["temperature"].update(value=None),
    "a rejected observation": lambda service: service.seen["temperature"].update(qualityControl="X"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_allows_a_cut_off_and_staff_are_told(service, account, admin, fault):
    FAULTS[fault](service)
    fetch_weather()
    assert (holds(account), figure(admin, "weather_problems")) == (["no_forecast"], (1, True))


def test_a_later_forecast_replaces_an_earlier_one(service, account, clock):
    service.forecasts("temperature", -5, 23)
    fetch_weather()
    clock(TODAY, 9)
    service.renew()
    fetch_weather()
    assert (holds(account), Forecast.objects.count()) == ([], 1)


@pytest.mark.parametrize(("first", "doubtful", "found"), [(-5, 10, "cold"), (10, -5, "cold"), (10, 10, None)])
def test_a_doubtful_one_can_only_stop_cut_offs(service, account, first, doubtful, found):
    service.forecasts("temperature", first, 23)
    fetch_weather()
    service.forecasts("temperature", doubtful, 23)
    service.forecasts("temperature", None, 22)
    fetch_weather()
    assert next(iter(holds(account)), None) == found


def test_missed_hours_are_filled_in(service):
    real = service.replies[LATEST]
    times = [f"2026-12-18T{hour:02}:53:00+00:00" for hour in (8, 9, 10)]
    service.replies[RECENT]["features"] += [real | {"properties": service.seen | {"timestamp": at}} for at in times]
    fetch_weather()
    assert [timezone.localtime(each.hour_at).hour for each in Temperature.objects.all()] == [6, 5, 4, 3]


def test_a_colder_forecast_takes_back_a_released_order(service, world):
    world.forecast = None
    world.crew_works = False
    through(world, *CUT_OFF_DAYS)
    order = world.account.service_orders.get()
    with make.refused("no_forecast"):
        orders.release(order, world.staff, timezone.now())
    service.renew()
    fetch_weather()
    assert orders.release(order, world.staff, timezone.now()).status == "released"
    service.forecasts("temperature", -1, 23, world.today)
    fetch_weather()
    assert world.account.service_orders.get().status == "waiting"
    with pytest.raises(Refusal, match="below 32°F"):
        orders.release(order, world.staff, timezone.now())


def test_beat_fetches_it_just_after_six_and_through_the_day():
    entry = app.conf.beat_schedule["weather"]
    assert (entry["task"], len(entry["schedule"].hour), min(entry["schedule"].minute)) == (fetch_weather.name, 24, 1)


# Areas, and forecasts that staff enter


@pytest.fixture
def lawton(db):
    return WeatherArea.objects.create(
        name="Lawton", latitude=34.6, longitude=-98.4, station="KLAW", zip_codes="735, 74199"
    )


def test_premises_go_by_the_longest_match_of_their_zip_code_unless_staff_say_otherwise(lawton):
    found = [str(area_of(Premises(zip_code=each))) for each in ("74103-1234", "74199", "73501", "73102")]
    assert found == ["Tulsa", "Lawton", "Lawton", "None"]
    assert area_of(Premises(zip_code="74103", weather_area=lawton)) == lawton


def test_one_areas_failure_or_forecast_is_not_anothers(service, account, lawton):
    other = make.account(particulars={"weather_area": lawton})
    fetch_weather()
    assert (holds(account), holds(other)) == ([], ["no_forecast"])
    assert "answered 404" in WeatherArea.objects.get(pk=lawton.pk).problem


def test_staffs_forecast_covers_its_area_or_else_all(account, lawton, admin):
    other = make.account(particulars={"weather_area": lawton})
    mild = {"date": TODAY, "low_f": "50", "heat_index_f": "70"}
    answer = admin.post("/api/v1/staff/forecasts/", mild | {"area": "lawton"}, "application/json")
    assert (answer.json()["area"], holds(account), holds(other)) == ("Lawton", ["no_forecast"], [])
    admin.post("/api/v1/staff/forecasts/", mild, "application/json")
    make.operate(admin, Forecast, "enter-the-forecast", day=TODAY, area=lawton.pk, low_f="20", heat_index_f="40")
    assert (holds(account), holds(other)) == ([], ["cold"])
    refused = admin.post("/api/v1/staff/forecasts/", mild | {"area": "Paris"}, "application/json")
    assert "Lawton, Tulsa" in refused.json()["error"]["message"]


def test_staff_cannot_overrule_the_services_cold(service, account, staff):
    service.forecasts("temperature", -5, 23)
    fetch_weather()
    enter_forecast(TODAY, Decimal(50), Decimal(70), staff, TODAY)
    assert holds(account) == ["cold"]


def test_one_that_was_entered_yesterday_can_stop_a_cut_off_but_not_allow_one(account, staff):
    enter_forecast(TODAY, Decimal(50), Decimal(70), staff, TODAY - DAY)
    assert holds(account) == ["no_forecast"]
    enter_forecast(TODAY, Decimal(20), Decimal(70), staff, TODAY - DAY)
    assert "cold" in holds(account)
