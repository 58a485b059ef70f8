"""Unmetered use is connected load times hours (sheet 30-2). Rate 212 charges $0.040215 for each kWh of it."""

from decimal import Decimal

import pytest

from billing.bills.differences import difference
from billing.daily.checking import disagreements
from billing.enrollment.switching import set_opening_rate, switch_rate
from billing.ledger.balances import balance_of
from billing.rating.facts import Device
from billing.service.moving_out import move_out
from billing.unmetered.inventory import add_device, correct_device
from tests import make
from tests.make import TODAY, amounts, bill, business, day, operate, refused, text_of
from tests.rating.test_business import lines

# 500 W in all, which is 12 kWh a day.
SIGNALS = {"description": "Signal", "count": 10, "watts": 50, "hours": 24, "per": "day", "start_date": "2026-07-01"}


@pytest.fixture
def add(staff):
    return lambda account, **figures: add_device(account, Device(**SIGNALS | figures), staff, "Surveyed", TODAY)


@pytest.fixture
def town(owner, add):
    account = business(owner, use="traffic_signals")
    add(account)
    set_opening_rate(account, "212", None, "Test", account.move_in_date)
    yield account
    assert list(disagreements()) == []


def kwh_billed(account):
    return [Decimal(each.delivered_wh) / 1000 for each in account.bills.standing().order_by("start_date")]


def change(admin, account, **figures):
    given = SIGNALS | {"reason": "You told us of a change."} | figures
    return text_of(operate(admin, account.unmetered_devices.last(), "change-it-from-a-day", **given))


class TestWorkingOutTheUse:
    def test_hours_a_day_follow_the_length_of_the_period(self, town):
        july, _august, _september = bill(town, "2026-10-01")
        assert kwh_billed(town) == [372, 372, 360]
        assert amounts(july)["energy"] == lines("372 * 0.040215")

    @pytest.mark.parametrize(("hours", "per"), [(4140, "year"), (345, "month")])
    def test_hours_a_month_or_a_year_are_the_same_in_every_whole_period(self, town, add, hours, per):
        add(town, description="Sign light", count=2, watts=100, hours=hours, per=per)
        bill(town, "2026-10-01")
        assert kwh_billed(town) == [372 + 69, 372 + 69, 360 + 69]

    def test_a_short_last_period_has_its_thirtieths_of_a_months_hours(self, town, add, owner):
        add(town, description="Siren", count=1, watts=1000, hours=30, per="month")
        move_out(town, day("2026-07-11"), owner, day("2026-07-02"))
        bill(town, "2026-07-11")
        assert kwh_billed(town) == [120 + 10]

    def test_equipment_counts_only_on_the_days_that_it_is_connected(self, town, add):
        add(town, description="Fair", count=1, watts=1000, start_date="2026-07-30", end_date="2026-08-02")
        bill(town, "2026-10-01")
        assert kwh_billed(town) == [372 + 48, 372 + 24, 360]

    def test_a_list_takes_over_from_an_agreed_use_on_its_first_day(self, owner, add):
        account = business(owner, "212", use="traffic_signals", unmetered_kwh=620)
        add(account, start_date="2026-08-11")
        bill(account, "2026-10-01")
        assert kwh_billed(account) == [620, 200 + 21 * 12, 360]

    def test_the_agreed_use_does_not_come_back_when_everything_is_taken_out(self, owner, add):
        account = business(owner, "212", use="traffic_signals", unmetered_kwh=620)
        add(account, end_date="2026-08-01")
        bill(account, "2026-09-01")
        assert kwh_billed(account) == [372, 0]

    def test_a_meter_is_billed_by_its_readings_whatever_is_listed(self, owner, add):
        shop = business(owner)
        add(shop)
        make.use(shop, "2026-07-01", "2026-08-01")
        [july] = bill(shop, "2026-08-01")
        assert (july.delivered_wh, july.remarks) == (744_000, [])


class TestExplaining:
    def test_the_bill_and_its_pdf_show_the_working(self, town, page, admin):
        change(admin, town, from_date="2026-07-21", count=15)
        [july] = bill(town, "2026-08-01")
        for url in (town.url("bill", july.pk), town.url("bill_pdf", july.pk)):
            shown = text_of(page.get(url))
            assert "Signal, Jul 1 to Jul 20, 2026: 10 × 50 W × 480 hours is 240 kWh." in shown
            assert "Signal, Jul 21 to Jul 31, 2026: 15 × 50 W × 264 hours is 198 kWh." in shown

    def test_more_equipment_explains_a_higher_bill_as_more_use(self, town, admin):
        change(admin, town, from_date="2026-08-01", count=20)
        july, august = bill(town, "2026-09-01")
        assert [part.code for part in difference(august, july).parts] == ["use"]

    def test_the_usage_page_and_the_api_list_it(self, town, page, api):
        assert "10 × Signal, 50 W for 24 h a day From Jul 1, 2026 360 kWh" in text_of(page.get(town.url("usage")))
        [signals] = api.get(f"/api/v1/accounts/{town}/usage/equipment/").json()["results"]
        assert (signals["count"], Decimal(signals["monthly_kwh"]), signals["is_connected"]) == (10, 360, True)

    def test_the_customer_is_told_of_a_change(self, town, admin):
        change(admin, town, from_date="2026-12-01", count=5)
        assert "about 180 kWh a month" in town.notices.filter(kind="unmetered").latest("pk").body


class TestCorrections:
    def test_a_change_that_is_reported_late_corrects_only_the_bills_since(self, town, admin):
        bill(town, "2026-10-01")
        change(admin, town, from_date="2026-08-22", count=0)
        assert kwh_billed(town) == [372, 21 * 12, 0]
        assert [each.revision for each in town.bills.standing().order_by("start_date")] == [0, 1, 1]
        assert town.bills.standing().first().correction_reason == "You told us of a change."

    def test_a_mistake_put_right_leaves_the_balance_as_it_was(self, town, add, staff):
        bill(town, "2026-09-01")
        owed = balance_of(town)
        mistake = add(town, description="Another town's")
        assert kwh_billed(town) == [744, 744]
        correct_device(mistake, mistake.device.model_copy(update={"count": 0}), staff, "Our mistake", TODAY)
        assert (balance_of(town), town.unmetered_devices.count()) == (owed, 1)

    def test_a_correction_keeps_the_other_facts_that_priced_the_bill(self, town, admin):
        bill(town, "2026-08-01")
        town.premises.connections = 5
        town.premises.save()
        operate(admin, town.unmetered_devices.get(), "correct-a-mistake", **SIGNALS | {"watts": 25}, reason="Misread")
        assert kwh_billed(town) == [186]
        assert amounts(town.bills.standing().get())["base"] == "4.84"

    def test_figures_that_would_make_a_bill_implausible_have_to_be_checked(self, town, admin):
        bill(town, "2026-08-01")
        given = SIGNALS | {"watts": 5000, "reason": "Surveyed again"}
        answer = operate(admin, town.unmetered_devices.get(), "correct-a-mistake", **given)
        assert "over 5 times" in text_of(answer)
        assert (kwh_billed(town), town.unmetered_devices.get().watts) == ([372], 50)
        operate(admin, town.unmetered_devices.get(), "correct-a-mistake", **given, is_checked=True)
        assert kwh_billed(town) == [37_200]

    def test_nothing_is_struck_out_if_a_bill_would_be_left_with_no_use(self, town, staff):
        bill(town, "2026-08-01")
        only = town.unmetered_devices.get()
        with refused("unknown_fact"):
            correct_device(only, only.device.model_copy(update={"count": 0}), staff, "Oops", TODAY)
        assert town.unmetered_devices.exists()


class TestLimits:
    @pytest.mark.parametrize(
        ("figures", "naming"),
        [
            ({"hours": 25}, "up to 24 hours in a day"),
            ({"watts": 0}, "more than nothing"),
            ({"start_date": "2026-06-30"}, "while the account has service"),
            ({"end_date": "2026-07-01"}, "end after it starts"),
            ({}, "listed already"),
        ],
    )
    def test_figures_that_cannot_be_right_are_refused(self, town, admin, figures, naming):
        assert naming in text_of(operate(admin, town, "list-unmetered-equipment", **SIGNALS | figures, reason="New"))
        assert town.unmetered_devices.count() == 1

    def test_a_small_business_can_list_no_more_than_20_kw(self, owner, add):
        shop = business(owner, "267", unmetered_kwh=0)
        add(shop, count=400)
        with refused("too_large", "20.05 kW"):
            add(shop, count=1, start_date="2027-02-01")

    def test_one_with_more_than_20_kw_cannot_go_unmetered(self, owner, add, staff):
        shop = business(owner)
        add(shop, count=401)
        with refused("too_large"):
            switch_rate(shop, "267", staff, TODAY, by_staff=True)

    def test_a_town_has_no_such_limit(self, town, add):
        add(town, count=1000)
        bill(town, "2026-08-01")
        assert kwh_billed(town) == [372 + 37_200]

    def test_an_unmetered_rate_needs_a_list_or_an_agreed_use(self, owner):
        with refused("needs_agreed_use"):
            business(owner, "212", use="traffic_signals")
