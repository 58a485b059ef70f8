"""Prices that are assumed or past review: what customers are told, and how staff answer."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from accounts.periods import Month, Period
from accounts.usage.formats import write_csv
from accounts.usage.readings import Readings
from billing.rating.caveats import price_caveats
from billing.rating.facts import Facts
from billing.rating.lines import cents
from billing.rating.pricing import rate_period
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.preview import even_use
from billing.tariffs.reviewing import due_for_review, record_review
from tests import make
from tests.make import TODAY, day, days, refused, series, text_of
from tests.portal.test_operations import figures
from tests.prices.steps import version_in
from tests.rates.test_public_pages import calculate
from tests.rating.test_quote_command import quote


def home_bill(month, prices=None):
    period = Period(month.day(1), month.plus(1).day(1))
    return rate_period(current_book(), "015", even_use(period, 1_100_000), period, Facts(), prices)


def caveats(month):
    return " ".join(price_caveats([home_bill(Month.parse(month))]))


def test_a_price_with_an_assumed_date_is_named():
    assert "'Fuel cost'" in caveats("2025-12")
    assert "began in November 2025" in caveats("2025-12")
    assert "review" not in caveats("2025-12")


def test_a_month_before_an_assumed_date_rests_on_it_too():
    assert "'Green Country power plant'" in caveats("2025-08")


def test_a_price_is_past_review_only_for_the_months_from_its_review_date():
    def stale(month):
        return price_caveats([home_bill(Month.parse(month))])[-1]

    assert "'Grid upgrades'" in stale("2026-04")
    assert "'Fuel cost'" not in stale("2026-04")
    assert "'Fuel cost'" in stale("2026-05")


def test_quote_says_so_on_stderr_and_in_its_json(tmp_path):
    (tmp_path / "u.csv").write_bytes(write_csv(Readings(series(days("2026-07-01", "2026-08-01")))))
    out, err = quote(tmp_path / "u.csv", "--rate", "015", "--json")
    assumed, stale = json.loads(out)["price_notes"]
    assert "We have assumed" in assumed
    assert "past their review date" in stale
    assert f"{assumed}\n{stale}" in err


def test_the_calculator_and_the_comparison_say_so_until_staff_have_reviewed(staff, account, page):
    make.use(account, "2026-07-01", "2026-08-01")

    def said():
        return [
            text_of(calculate(page)),
            " ".join(calculate(page, url="/api/v1/calculator/").json()["price_notes"]),
            text_of(page.get(account.url("rates"))),
            " ".join(page.get(f"/api/v1/accounts/{account}/rates/").json()["price_notes"]),
        ]

    assert ["past their review date" in text for text in said()] == [True] * 4
    record_review(due_for_review(TODAY), staff, TODAY)
    assert [("past their review date" in text, "We have assumed" in text) for text in said()] == [(False, True)] * 4


def test_the_alarm_starts_with_the_few_prices_that_change_most_often(admin):
    TariffVersion.objects.update(published_at=make.noon(TODAY))
    shown = figures(admin)
    assert shown["overdue_versions"]["note"].startswith("GEAR, WSC, FCA, QF")
    assert shown["overdue_versions"]["count"] == 10  # The nine riders, and the purchase prices
    assert not shown["unchecked_versions"]["needs_attention"]


def test_a_rate_that_nobody_checks_for_a_year_raises_the_alarm(admin, clock):
    TariffVersion.objects.update(published_at=make.noon(day("2025-12-01")))
    assert figures(admin)["unchecked_versions"]["count"] == 0
    assert figures(admin)["overdue_versions"]["count"] > 40


def test_a_review_records_who_and_when_and_lasts_for_the_prices_own_interval(admin, staff):
    fuel = version_in("FCA")
    make.operate(admin, fuel, "reviewed-unchanged", note="Compared with sheet 70-4")
    fuel.refresh_from_db()
    assert (fuel.reviewed_by, fuel.reviewed_date, fuel.next_review_month) == (staff, TODAY, "2027-06")
    assert fuel not in due_for_review(day("2027-05-31"))
    assert fuel in due_for_review(day("2027-06-01"))


def test_many_are_reviewed_at_once(admin):
    TariffVersion.objects.update(published_at=make.noon(TODAY))
    assert "at least one" in text_of(make.operate(admin, TariffVersion, "review-prices", note="x"))
    make.operate(admin, TariffVersion, "review-prices", versions=[version_in("FCA").pk], all_others="on")
    assert len(due_for_review(TODAY)) == 9

    due = admin.get("/api/v1/staff/tariff-versions/?due_for_review=true").json()["results"]
    body = {"versions": [row["id"] for row in due], "next_review": "2027-01"}
    admin.post("/api/v1/staff/tariff-versions/reviews/", body, content_type="application/json")
    assert (len(due_for_review(TODAY)), len(due_for_review(day("2027-01-01")))) == (0, 9)


@pytest.mark.parametrize("month", [Month(2026, 12), Month(2027, 4)])
def test_a_review_cannot_be_put_off_beyond_its_interval_and_then_none_is_recorded(staff, month):
    with refused("bad_month", "must be between 2027-01 and"):
        record_review([version_in("FCA"), version_in("GEAR")], staff, TODAY, next_review=month)
    assert not TariffVersion.objects.exclude(reviewed_date=None).exists()


def test_the_outside_check_in_the_docs_is_what_the_book_gives():
    def mean_bill(prices):
        return cents(sum(home_bill(Month(2026, month), prices).total for month in range(1, 13)) / 12)

    lines = make.amounts(home_bill(Month(2025, 11)))
    computed = [mean_bill(Month(2025, 11)), mean_bill(Month(2025, 10)), Decimal(lines["drr"]) + Decimal(lines["rrr"])]
    assert [str(figure) for figure in computed] == ["158.60", "153.77", "15.88"]
    docs = (Path(__file__).parents[2] / "docs" / "tariff.md").read_text()
    assert [figure for figure in computed if f"${figure}" not in docs] == []
