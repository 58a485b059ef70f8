import io
from decimal import Decimal

import pytest

from accounts.usage.formats import read_usage_file
from accounts.usage.readings import Readings, Series
from tests import make
from tests.make import day, days, series, store, text_of, use


def bars(api, account, **query):
    return api.get(f"/api/v1/accounts/{account}/usage/", query).json()["bars"]


def test_each_zoom_level_adds_up_to_the_one_above(api, account):
    use(account, "2026-07-01", "2026-09-01", lambda at: 100 + 37 * at.hour + at.day)
    [july, _] = make.bill(account, "2026-09-01")
    year, period = bars(api, account), bars(api, account, zoom="period", day="2026-07-15")
    assert (len(year), len(period)) == (2, 31)
    assert Decimal(year[0]["cost"]) == sum(Decimal(bar["cost"]) for bar in period) == july.total
    one_day = bars(api, account, zoom="day", day="2026-07-15")
    for field in ("delivered_kwh", "on_peak_kwh", "cost"):
        assert sum(Decimal(bar[field]) for bar in one_day) == Decimal(period[14][field])


def test_on_peak_hours_are_shown_on_a_rate_without_them(api, account):
    use(account, "2026-07-01", "2026-08-01")
    peak = [
        bar["start_at"][11:13]
        for bar in bars(api, account, zoom="day", day="2026-07-15")
        if bar["on_peak_kwh"] != "0.000"
    ]
    assert peak == ["14", "15", "16", "17", "18"]
    assert {bar["on_peak_kwh"] for bar in bars(api, account, zoom="day", day="2026-07-18")} == {"0.000"}


def test_last_year_is_the_same_weekday(api, owner):
    account = make.account(owner, move_in="2025-07-01")
    use(account, "2025-07-16", "2025-07-17", 2000)
    use(account, "2026-07-14", "2026-07-17")
    period = bars(api, account, zoom="period", day="2026-07-15")
    assert [bar["last_year_kwh"] for bar in period[13:16]] == [None, "48.000", None]


def test_a_gap_shows_as_missing_until_a_bill_has_estimated_it(api, page, account):
    use(account, "2026-07-01", "2026-07-15")
    use(account, "2026-07-16", "2026-08-01")
    assert bars(api, account, zoom="period")[14]["delivered_kwh"] is None
    make.bill(account, "2026-08-01")
    assert bars(api, account, zoom="period")[14]["estimated_kwh"] == "24.000"
    assert "Striped bars hold estimates: 24.0 kWh" in text_of(page.get(account.url("usage") + "?zoom=period"))


def test_exports_are_drawn_below_the_axis(page, account):
    one_day = days("2026-07-01", "2026-07-02")
    store(account, Readings(series(one_day), series(one_day, 250)))
    traces = page.get(account.url("usage") + "?zoom=day").context["chart"].traces
    assert next(trace["y"] for trace in traces if trace["meta"] == "export") == [-0.25] * 24


def test_the_day_that_the_clocks_go_back_has_25_bars_and_one_heat_map_cell_of_two_hours(page, account):
    use(account, "2026-11-01", "2026-11-03")
    rows = page.get(account.url("usage") + "?zoom=day&day=2026-11-01").context["chart"].rows
    assert (len(rows), rows[1][0], rows[2][0]) == (25, "1:00 am CDT", "1:00 am CST")
    assert page.get(account.url("usage") + "?zoom=period").context["heat_map"].rows[0][1:4] == ["1.00", "2.00", "1.00"]


def test_dollars_are_refused_where_prices_are_unknown(page, owner):
    account = make.account(owner, move_in="2022-03-01")
    use(account, "2022-03-01", "2022-04-01")
    text = text_of(page.get(account.url("usage") + "?unit=dollars"))
    assert "743 kWh" in text
    assert "No price is known in 2022-03" in text


def test_a_monthly_meter_has_every_page(page, api, account):
    store(account, Series.of([(*days("2026-07-01", "2026-08-01").instants, 620_000, False)]))
    make.bill(account, "2026-08-01")
    assert {bar["estimated_kwh"] for bar in bars(api, account, zoom="period")} == {"20.000"}
    assert "needs a reading at least every hour" in text_of(page.get(account.url("rates")))
    for query in ("", "usage/?zoom=day&unit=dollars", "usage/?zoom=period&unit=dollars"):
        assert page.get(account.url("home") + query).status_code == 200


def test_htmx_gets_only_the_explorer(page, account):
    use(account, "2026-07-01", "2026-07-02")
    assert b"<html" not in page.get(account.url("usage"), headers={"HX-Request": "true"}).content
    page.logout()
    assert "/accounts/login/" in page.get(account.url("usage"), headers={"HX-Request": "true"})["HX-Redirect"]


@pytest.mark.parametrize(("query", "status"), [("day=0001-01-01", 200), ("day=9999-12-31", 200), ("day=x", 422)])
def test_odd_links(page, account, query, status):
    use(account, "2026-07-01", "2026-07-02")
    assert page.get(f"{account.url('usage')}?zoom=day&{query}").status_code == status


@pytest.mark.parametrize("kind", ["csv", "xml"])
def test_a_download_reads_back_and_holds_no_other_tenants_days(page, api, account, kind):
    use(account, "2026-06-28", "2026-07-03", lambda at: at.hour)
    for response in (
        page.get(account.url("download_usage"), {"kind": kind, "first_day": day("2020-01-01")}),
        api.get(f"/api/v1/accounts/{account}/usage/download/", {"kind": kind}, HTTP_ACCEPT="text/csv"),
    ):
        readings = read_usage_file(io.BytesIO(response.content)).pick(None).readings
        assert readings.delivered == series(days("2026-07-01", "2026-07-03"), lambda at: at.hour)


def test_an_account_with_no_readings_has_empty_states(page, api, account):
    assert "once your meter has sent readings" in text_of(page.get(account.url("usage")))
    assert bars(api, account) == []
    assert page.get(account.url("download_usage"), {"kind": "csv"}).status_code == 422
