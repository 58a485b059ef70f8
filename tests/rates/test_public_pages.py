import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.usage.formats import write_csv
from accounts.usage.models import UsageDay, UsageImport
from accounts.usage.readings import Readings
from tests.make import days, series, text_of

pytestmark = pytest.mark.django_db

JULY = write_csv(Readings(series(days("2026-07-01", "2026-08-01"))))


def calculate(client, content=JULY, url="/calculator/", **options):
    return client.post(
        url, {"file": SimpleUploadedFile("u.csv", content), "read_day": 1, "living_quarters": 1}, **options
    )


def test_todays_rates_need_no_login(client):
    text = text_of(client.get("/rates/"))
    for expected in ("$0.248475 per kWh", "$0.026949 per kWh", "2.802% of base rate", "not PSO's own site"):
        assert expected in text
    assert {"015", "028"} <= {rate["code"] for rate in client.get("/api/v1/rates/").json()["rates"]}


def test_the_calculator_prices_a_file_and_keeps_nothing(client, settings):
    assert "$124.05" in text_of(calculate(client))  # 744 kWh on the standard rate, before tax
    quotes = calculate(client, url="/api/v1/calculator/").json()["quotes"]
    assert next(quote["total"] for quote in quotes if quote["code"] == "015") == "124.05"
    assert UsageDay.objects.count() == UsageImport.objects.count() == 0
    assert not list(settings.MEDIA_ROOT.glob("usage/*"))


def test_the_calculator_says_why_it_cannot_read_a_file(client):
    gas = b"TYPE,DATE,START TIME,END TIME,USAGE (therms)\nNatural gas usage,2026-01-01,00:00,23:59,1\n"
    assert "gas" in text_of(calculate(client, gas)).lower()


def test_the_calculator_is_limited_in_size_and_rate(client):
    response = client.post("/api/v1/calculator/", b"", "multipart/form-data", CONTENT_LENGTH="50000000")
    assert (response.status_code, response.json()["error"]["code"]) == (413, "too_large")
    statuses = [calculate(client, b"x", "/api/v1/calculator/").status_code for _ in range(21)]
    assert statuses == [422] * 20 + [429]
    assert calculate(client, url="/api/v1/calculator/", REMOTE_ADDR="127.0.0.2").status_code == 200
