from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.customers.models import Meter, ServiceAccount
from accounts.meters.closing import by_the_dials
from accounts.periods import Month
from accounts.usage.models import RegisterRead
from billing.bills.runs import accounts_due
from billing.bills.tasks import start_bill_run
from billing.enrollment.models import RateEnrollment
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory
from tests import make
from tests.make import day, days
from tests.meters.dials import billed, exchange, home, read, void

pytestmark = pytest.mark.django_db
JULY_AT_744_KWH = Decimal("132.90")


@pytest.mark.parametrize("taken", ["07-29", "07-31", "08-02", "08-04"])
def test_a_read_within_three_days_closes_the_period_and_is_no_estimate(taken):
    account = home()
    read(account, {"07-01": 1000, taken: 1744})
    [bill] = make.bill(account, "2026-08-04")
    assert billed(account) == [("07-01", taken, 7, 744)]
    assert (bill.total, bill.estimated_wh, bill.billing_month) == (JULY_AT_744_KWH, 0, "2026-07")


def test_a_read_four_days_off_is_shared_by_time():
    account = home()
    read(account, {"07-01": 0, "08-05": 700})
    [bill] = make.bill(account, "2026-08-05")
    assert billed(account) == [("07-01", "08-01", 7, 620)]
    assert bill.estimated_wh == 620_000


def test_the_read_nearest_to_the_read_day_closes_it():
    account = home()
    read(account, {"07-01": 0, "07-29": 700, "08-02": 744})
    make.bill(account, "2026-08-02")
    assert billed(account) == [("07-01", "08-02", 7, 744)]


def test_after_an_early_read_the_next_period_runs_to_the_following_read_day():
    account = home()
    read(account, {"07-01": 0, "07-30": 744})
    assert make.bill(account, "2026-07-31") == []
    make.bill(account, "2026-08-01")
    assert not accounts_due(day("2026-08-20")).exists()
    history = UsageHistory(current_book(), account, day("2026-08-20"))
    assert history.period_of(day("2026-07-31")) == days("2026-07-30", "2026-09-01")

    read(account, {"09-01": 1244})
    assert accounts_due(day("2026-09-01")).get() == account
    make.bill(account, "2026-09-01")
    assert billed(account) == [("07-01", "07-30", 7, 744), ("07-30", "09-01", 8, 500)]


@settings(max_examples=150)
@given(st.integers(1, 28), st.lists(st.none() | st.integers(-3, 3), min_size=14, max_size=14))
def test_however_the_reads_fall_each_month_is_billed_once(read_day, days_off):
    read_dates = [Month(2026, 1).plus(months).day(read_day) for months in range(15)]
    account = ServiceAccount(move_in_date=read_dates[0], read_day=read_day)
    taken = [on + timedelta(days=off or 0) for on, off in zip(read_dates[1:], days_off, strict=True)]
    reads = [RegisterRead(meter=Meter(), date=on) for on, off in zip(taken, days_off, strict=True) if off is not None]

    periods = [by_the_dials(account, read_dates[0], reads, is_first=True).period]
    while len(periods) < len(taken):
        periods.append(by_the_dials(account, periods[-1].end, reads, is_first=False).period)
    assert [period.end for period in periods] == taken
    assert all(later.billing_month == earlier.billing_month.plus(1) for earlier, later in pairwise(periods))


def test_a_late_read_on_the_first_keeps_the_summer_month_and_its_prices():
    on_time, late = home(move_in="2026-10-01"), home(move_in="2026-10-01")
    read(on_time, {"10-01": 0, "11-01": 2000})
    read(late, {"10-01": 0, "11-03": 2000})
    assert make.amounts(make.bill(late, "2026-11-03")[0]) == make.amounts(make.bill(on_time, "2026-11-03")[0])


def test_the_usage_chart_names_a_period_by_its_bills_month():
    account = home()
    read(account, {"07-01": 0, "08-03": 744})
    [bill] = make.bill(account, "2026-08-03")
    [bar] = UsageHistory(current_book(), account, day("2026-08-20")).by_period([bill.period], with_costs=True)
    assert (bar.days.billing_month, bar.cost) == (Month(2026, 7), JULY_AT_744_KWH)


def test_a_month_that_two_reads_shorten_is_not_prorated():
    account = home()
    read(account, {"07-01": 0, "08-01": 744, "09-04": 1488, "09-28": 2232})
    july, _, september = make.bill(account, "2026-10-01")
    assert september.period.days == 24
    assert make.amounts(september)["base"] == make.amounts(july)["base"]


def test_the_scheduled_run_waits_until_the_last_day_for_a_read_has_passed(clock):
    waits, is_read = home(), home()
    for account in (waits, is_read):
        read(account, {"07-01": 0, "08-01": 744})
        make.bill(account, "2026-08-01")
    clock(day("2026-09-04"))
    start_bill_run()
    assert [waits.bills.count(), is_read.bills.count()] == [1, 1]

    read(is_read, {"09-04": 1500})
    clock(day("2026-09-05"))
    start_bill_run()
    assert [waits.bills.first().is_estimated, is_read.bills.first().is_estimated] == [True, False]


@pytest.mark.parametrize("taken", ["08-30", "09-03"])
def test_a_read_that_comes_in_after_an_estimate_closes_the_corrected_bill(clock, taken):
    account = home()
    read(account, {"07-01": 0, "08-01": 744})
    make.bill(account, "2026-09-05")
    clock(day("2026-09-08"))
    read(account, {taken: 1244})
    assert account.bills.first().estimated_wh == 0

    clock(day("2026-10-01"))
    read(account, {"10-01": 1844})
    make.bill(account, "2026-10-01")
    assert billed(account)[1:] == [("08-01", taken, 8, 500), (taken, "10-01", 9, 600)]


def test_once_another_bill_follows_a_late_read_is_shared_and_no_day_is_billed_twice():
    account = home()
    read(account, {"07-01": 0, "08-01": 744})
    make.bill(account, "2026-10-01")
    read(account, {"09-03": 1404, "10-01": 1964})
    assert billed(account)[1:] == [("08-01", "09-01", 8, 620), ("09-01", "10-01", 9, 600)]


def test_a_closing_read_with_the_wrong_date_is_voided_and_entered_again():
    account = home()
    read(account, {"07-01": 0, "08-01": 744, "09-03": 1244})
    make.bill(account, "2026-09-03")
    void(account, "09-03")
    read(account, {"08-31": 1244})
    assert billed(account)[1:] == [("08-01", "08-31", 8, 500)]


def test_a_move_in_read_just_before_the_read_day_brings_no_two_day_bill():
    account = home(move_in="2026-07-30")
    read(account, {"07-30": 0})
    assert make.bill(account, "2026-08-06") == []
    read(account, {"09-01": 744})
    make.bill(account, "2026-09-01")
    assert billed(account) == [("07-30", "09-01", 8, 744)]


@pytest.mark.parametrize("move_out", ["07-31", "08-03"])
def test_a_move_out_near_the_read_day_has_one_final_bill(move_out):
    account = home(move_out_date=day(f"2026-{move_out}"))
    read(account, {"07-01": 0, "07-29": 700, move_out: 744})
    make.bill(account, "2026-08-10")
    assert billed(account) == [("07-01", move_out, 7, 744)]


def test_the_days_between_an_early_read_and_a_move_out_are_billed():
    account = home()
    read(account, {"07-01": 0, "07-29": 744})
    make.bill(account, "2026-08-01")
    ServiceAccount.objects.update(move_out_date=day("2026-08-01"))
    read(account, {"08-01": 800})
    assert accounts_due(day("2026-08-01")).exists()
    make.bill(account, "2026-08-01")
    assert billed(account)[1] == ("07-29", "08-01", 7, 56)


def test_a_rate_that_starts_on_the_read_day_prices_the_period_that_opened_early():
    account = make.business(rate="262")
    Meter.objects.update(is_ami=False)
    RateEnrollment.objects.create(account=account, rate_code="261", start_date=day("2026-08-01"), cause="chosen")
    read(account, {"07-01": 0, "07-30": 744, "09-01": 1488})
    assert [bill.rate_code for bill in make.bill(account, "2026-09-01")] == ["262", "261"]


def test_an_interval_meter_that_is_fitted_just_before_the_read_day_closes_on_it():
    account = home()
    read(account, {"07-01": 0})
    exchange(account, "07-30", is_ami=True, last_kwh=696)
    make.use(account, "2026-07-30", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    assert (billed(account), bill.estimated_wh) == ([("07-01", "08-01", 7, 744)], 0)


def test_an_exchange_of_dials_just_before_the_read_day_closes_the_period():
    account = home()
    read(account, {"07-01": 0})
    exchange(account, "07-30", last_kwh=744)
    make.bill(account, "2026-08-01")
    assert billed(account) == [("07-01", "07-30", 7, 744)]


def test_dials_that_replace_an_interval_meter_just_before_the_read_day_do_not_close_it():
    account = make.account()
    make.use(account, "2026-07-01", "2026-07-31")
    exchange(account, "07-31")
    make.bill(account, "2026-08-04")
    assert billed(account) == [("07-01", "08-01", 7, 744)]
