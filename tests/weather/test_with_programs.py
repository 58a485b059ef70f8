"""Fetched weather with PowerPay, and imported prices with net billing."""

import io

from django.core.management import call_command

from billing.cutoffs.tasks import fetch_weather
from tests.files.test_spp import monthly, zipped
from tests.programs.conftest import programs as programs
from tests.programs.test_generation import connect as connect
from tests.programs.test_generation import credit_of
from tests.programs.test_generation import in_credit as in_credit
from tests.programs.test_powerpay import prepaid as prepaid


def test_a_powerpay_home_waits_for_a_sound_and_mild_forecast(service, prepaid):
    prepaid.forecast = None
    prepaid.to("2026-07-13")
    assert prepaid.refusals == {"2026-07-13": "no_forecast"}
    service.renew()
    service.forecasts("heatIndex", 40, 16, prepaid.today)
    fetch_weather()
    prepaid.work_orders()
    assert prepaid.refusals == {"2026-07-13": "heat"}
    service.renew()
    fetch_weather()
    prepaid.work_orders()
    assert prepaid.is_cut_off


def test_a_zipped_month_of_lower_prices_corrects_the_credit_once(in_credit, account, tmp_path):
    (path := tmp_path / "august.zip").write_bytes(zipped({"august.csv": monthly("2026-08-01", "2026-09-01")}))
    credits = [credit_of(account)]
    for _ in range(2):
        call_command("import_prices", path, stdout=io.StringIO())
        credits.append(credit_of(account))
    assert credits[0] > credits[1] == credits[2] > 0
