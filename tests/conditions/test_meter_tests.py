"""A kilowatt costs $132.90 in July or August. A meter that is 12% fast shows it as 1,120 Wh an hour."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.customers.models import Meter
from accounts.meters.reads import enter_read
from accounts.periods import instant
from accounts.usage.accuracy import MeterTest
from accounts.usage.readings import Readings, Series
from accounts.usage.store import account_readings, meter_readings
from billing.bills.batches import bill_accounts
from billing.daily.checking import disagreements
from billing.ledger.balances import balance_of
from billing.requests.meter_tests.recording import correct_result, record_test, withdraw_test
from tests import make
from tests.journeys.test_moving_and_asking import ask
from tests.make import TODAY, day, days, operate, text_of, use
from tests.meters import dials

JULY = days("2026-07-01", "2026-08-01")
SUMMER_BILL = Decimal("132.90")


def billed(account, wh, start="2026-07-01", end="2026-09-01"):
    use(account, start, end, wh)
    make.bill(account, end)
    return account


def kwh_billed(account):
    return [bill.delivered_wh / 1000 for bill in account.bills.standing().order_by("start_date")]


def found(account, percent, staff, today=TODAY, **dates):
    return record_test(make.meter_of(account), Decimal(percent), staff, today, **dates)


def alarms(admin):
    sections = admin.get("/api/v1/staff/operations/").json()["sections"]
    return {each["key"] for section in sections for each in section["figures"] if each["needs_attention"]}


def test_the_customer_and_staff_are_given_the_twentieth_day(account, api, page, admin):
    request = ask(api, account, "meter-test")
    assert "due by Jan 7, 2027" in request.messages.last().text
    assert api.get(f"/api/v1/accounts/{account}/requests/{request.pk}/").json()["due_date"] == "2027-01-07"
    assert "We will test your meter by Jan 7, 2027" in text_of(page.get(request.get_absolute_url()))
    assert "Jan 7, 2027" in text_of(admin.get("/admin/billing/servicerequest/"))


@pytest.mark.parametrize(
    ("today", "raised"),
    [
        ("2027-01-01", set()),
        ("2027-01-02", {"meter_tests_due"}),
        ("2027-01-07", {"meter_tests_due"}),
        ("2027-01-08", {"meter_tests_missed"}),
    ],
)
def test_a_deadline_that_is_near_or_missed_raises_an_alarm(account, api, client, staff, clock, today, raised):
    request = ask(api, account, "meter-test")
    clock(day(today))
    client.force_login(staff)
    assert alarms(client) & {"meter_tests_due", "meter_tests_missed"} == raised
    client.force_login(account.owner)
    assert ("we are sorry" in text_of(client.get(request.get_absolute_url()))) == ("meter_tests_missed" in raised)


def test_a_fast_meter_is_refunded_in_full_on_bills_that_explain_themselves(account, api, page, admin):
    billed(account, 1120)
    request = ask(api, account, "meter-test")
    operate(admin, request, "close", text="Tested.", error_percent="12")
    assert [bill.total for bill in account.bills.standing()] == [SUMMER_BILL] * 2
    assert balance_of(account) == 2 * SUMMER_BILL
    assert "from Jul 1, 2026, and will credit all" in request.messages.last().text
    shown = text_of(page.get(account.bills.first().get_absolute_url()))
    assert all(words in shown for words in ("The meter failed a test", "running 12% fast", "divided by 1.12"))
    assert api.get(f"/api/v1/accounts/{account}/requests/{request.pk}/").json()["meter_test"]["has_failed"]
    assert list(disagreements()) == []


def test_an_overcharge_has_no_time_limit(account, staff, clock):
    billed(account, 1120)
    clock(day("2027-06-01"))
    found(account, 12, staff, day("2027-06-01"))
    assert balance_of(account) == 2 * SUMMER_BILL


@pytest.mark.parametrize("percent", ["0.5", "-0.5"])
def test_a_meter_within_the_tolerance_changes_no_bill(account, staff, percent):
    found(billed(account, 1000), percent, staff)
    assert account.bills.count() == 2


def test_what_the_meter_measured_stays_on_file(account, staff):
    meter = found(billed(account, 1120), 12, staff).meter
    assert meter_readings([meter.pk], JULY)[meter.pk].delivered.total_wh == 744 * 1120


def test_a_slow_meter_is_charged_for_six_months_at_most(account, staff, clock):
    before = balance_of(billed(account, 800))
    august = account.bills.first().total
    clock(day("2027-02-11"))
    found(account, -20, staff, day("2027-02-11"))
    assert kwh_billed(account) == [595.2, 744]
    # August 11 to 31 is within the limit.
    assert balance_of(account) - before == round((SUMMER_BILL - august) * 21 / 31, 2)


def test_a_known_start_does_not_lift_the_limit_for_a_home(account, staff, clock):
    before = balance_of(billed(account, 800))
    clock(day("2027-03-01"))
    found(account, -20, staff, day("2027-03-01"), since_date=day("2026-07-01"))
    assert (kwh_billed(account), balance_of(account)) == ([744, 744], before)


@pytest.mark.parametrize(("since", "kwh"), [(None, [595.2, 595.2 + 21 * 4.8]), (day("2026-07-01"), [744, 744])])
def test_a_business_pays_beyond_six_months_only_from_a_known_start(owner, staff, clock, since, kwh):
    shop = billed(make.business(owner), 800)
    clock(day("2027-02-11"))
    found(shop, -20, staff, day("2027-02-11"), since_date=since)
    assert kwh_billed(shop) == pytest.approx(kwh)


def test_it_goes_back_only_to_the_last_test(account, staff):
    found(billed(account, 1120), "0.1", staff, tested_date=day("2026-08-01"))
    found(account, 12, staff)
    assert kwh_billed(account) == [833.28, 744]


def test_it_holds_when_readings_change_later(account, staff):
    found(billed(account, 1120), 12, staff)
    use(account, "2026-08-01", "2026-08-02", 2240)
    assert kwh_billed(account) == [744, 768]
    assert "readings for this period arrived" in account.bills.first().correction_reason


def test_it_holds_for_unbilled_days_until_the_meter_is_exchanged(account, api, admin):
    use(account, "2026-07-01", "2026-07-20", 1120)
    request = ask(api, account, "meter-test")
    Meter.objects.update(removed_date=day("2026-07-20"))
    Meter.objects.create(premises=account.premises, number="NEW", installed_date=day("2026-07-20"))
    operate(admin, request, "close", text="Tested on the bench.", error_percent="12")
    billed(account, 1000, start="2026-07-20")
    august, july = account.bills.all()
    assert (july.total, august.total) == (SUMMER_BILL, SUMMER_BILL)
    assert ("divided by" in " ".join(july.remarks), "divided by" in " ".join(august.remarks)) == (True, False)


def test_a_pass_after_a_repair_ends_it_and_its_alarm(account, staff, admin):
    use(account, "2026-07-01", "2026-08-01", 1120)
    billed(account, 1000, start="2026-08-01")
    found(account, 12, staff, tested_date=day("2026-07-25"))
    assert "failed_meters" in alarms(admin)
    operate(admin, make.meter_of(account), "record-a-test", error_percent="0", tested_date="2026-08-01")
    assert kwh_billed(account) == [744, 744]
    assert "failed_meters" not in alarms(admin)


def test_it_reaches_an_earlier_occupant_and_no_neighbor(owner, staff):
    earlier = billed(make.account(owner, move_out_date=day("2026-08-01")), 1120)
    later = make.account(premises=earlier.premises, move_in="2026-08-01")
    make.bill(later, "2026-09-01")
    neighbor = billed(make.account(), 1120)
    found(later, 12, staff)
    assert [kwh_billed(each) for each in (earlier, later, neighbor)] == [[744], [744], [833.28, 833.28]]


def test_a_dial_read_is_corrected_for_its_share_of_the_days(account, staff):
    make.store(account, Series.of([(*JULY.instants, 31 * 25_000, False)]))
    found(account, 25, staff, since_date=day("2026-07-11"))
    used = account_readings(account, JULY).delivered
    assert (used.total_wh, used.estimated_wh) == (10 * 25_000 + 21 * 20_000, 0)


def test_exports_are_corrected_too(account, staff):
    make.store(account, Readings(make.series(JULY, 1250), make.series(JULY, 250)))
    found(account, 25, staff)
    assert account_readings(account, JULY).received.total_wh == 744 * 200


def test_rounding_neither_adds_up_nor_depends_on_the_days_asked_for(account, staff):
    use(account, "2026-07-01", "2026-08-01", 10, seconds=900)
    found(account, 3, staff)
    month = account_readings(account, JULY).delivered
    one_day = days("2026-07-09", "2026-07-10")
    assert month.total_wh == 31 * round(960 / 1.03)
    assert month.between(instant(one_day.start), instant(one_day.end)) == account_readings(account, one_day).delivered


def test_a_mistyped_failure_is_undone_with_no_fee(account, api, admin):
    billed(account, 1000)
    operate(admin, ask(api, account, "meter-test"), "close", text="Tested.", error_percent="12")
    operate(admin, MeterTest.objects.get(), "correct-the-result", error_percent="0.12", reason="A slip")
    assert (kwh_billed(account), balance_of(account)) == ([744, 744], 2 * SUMMER_BILL)
    assert "no longer holds" in account.bills.first().correction_reason
    assert list(disagreements()) == []


def test_a_mistyped_pass_has_its_fee_refunded(account, api, admin):
    request = ask(api, billed(account, 1120), "meter-test")
    operate(admin, request, "close", text="Tested.", error_percent="0.12")
    operate(admin, MeterTest.objects.get(), "correct-the-result", error_percent="12", reason="A slip")
    assert balance_of(account) == 2 * SUMMER_BILL
    assert "canceled the fee of $48.00" in request.messages.last().text


def test_a_wrong_sign_is_put_right_with_one_more_bill_for_each_month(account, staff):
    test = found(billed(account, 1120), -12, staff)
    correct_result(test, Decimal(12), staff, "It was fast", TODAY)
    assert (account.bills.count(), balance_of(account)) == (6, 2 * SUMMER_BILL)


def test_withdrawing_a_result_opens_the_request_again(account, api, admin):
    request = ask(api, account, "meter-test")
    operate(admin, request, "close", text="Tested.", error_percent="0.1")
    operate(admin, MeterTest.objects.get(), "withdraw-it", reason="Another meter's")
    assert balance_of(account) == 0
    operate(admin, request, "close", text="Tested.", error_percent="0.2")
    assert balance_of(account) == 48


def test_only_the_latest_result_can_be_changed(account, staff):
    first = found(account, 12, staff)
    found(account, 0, staff)
    with make.refused("not_latest"):
        withdraw_test(first, staff, "A slip", TODAY)


def test_a_meter_that_has_stopped_is_left_to_staff(account, api, admin):
    request = ask(api, billed(account, 1), "meter-test")
    assert "import estimates" in text_of(operate(admin, request, "close", text="Tested.", error_percent="-100"))
    assert account.bills.count() == 2


@pytest.mark.parametrize(
    ("result", "why"),
    [
        ({"error_percent": "-101"}, "more than 100% slow"),
        ({"error_percent": "3", "tested_date": "2026-12-19"}, "in the future"),
        ({"error_percent": "3", "tested_date": "2026-12-01", "since_date": "2026-12-02"}, "after the test"),
    ],
)
def test_a_result_that_cannot_be_is_refused_and_closes_nothing(account, api, admin, result, why):
    request = ask(api, account, "meter-test")
    assert why in text_of(operate(admin, request, "close", text="Tested.", **result))
    assert (account.requests.get().is_open, MeterTest.objects.count()) == (True, 0)


def test_a_batch_makes_no_query_for_each_failed_meter(staff):
    def queries_for(count):
        accounts = [make.account() for _ in range(count)]
        for each in accounts:
            use(each, "2026-07-01", "2026-08-01", 1120)
            found(each, 12, staff)
        with CaptureQueriesContext(connection) as queries:
            bill_accounts([each.pk for each in accounts], JULY.end, JULY.end)
        return sum("accounts_meter" in str(query["sql"]) for query in queries)

    assert queries_for(3) == queries_for(1)


def test_a_test_that_was_asked_for_is_recorded_on_its_request(account, api, admin):
    request = ask(api, account, "meter-test")
    told = text_of(operate(admin, make.meter_of(account), "record-a-test", error_percent="12"))
    assert (f"Close request {request.pk}" in told, MeterTest.objects.count()) == (True, 0)


@pytest.mark.parametrize("since", [None, day("2026-08-01")])
def test_correcting_a_result_starts_from_the_day_that_was_given_for_it(account, staff, admin, since):
    test = found(billed(account, 1120), -21, staff, since_date=since)
    form = admin.get(f"/admin/accounts/metertest/{test.pk}/do/correct-the-result/").context["form"]
    assert form["since_date"].value() == since


def test_a_mistyped_result_for_dials_that_were_exchanged_reaches_both_occupants(owner, staff):
    earlier = dials.home(owner, move_out_date=day("2026-08-01"))
    later = make.account(premises=earlier.premises, move_in="2026-08-01")
    old_meter = make.meter_of(earlier)
    dials.read(earlier, {"07-01": 0, "08-01": 930})
    dials.exchange(earlier, "08-11", last_kwh=1230)
    enter_read(Meter.objects.get(number="NEW"), day("2026-09-01"), 504, None, timezone.now())
    for each in (earlier, later):
        make.bill(each, "2026-09-01")
    correct_result(record_test(old_meter, Decimal(-25), staff, TODAY), Decimal(25), staff, "It was fast", TODAY)
    assert (kwh_billed(earlier), kwh_billed(later)) == ([744], [744])
    assert (balance_of(earlier), balance_of(later), list(disagreements())) == (SUMMER_BILL, SUMMER_BILL, [])
