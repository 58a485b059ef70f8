"""Usage keys beside corrections, programs and moves. Expected prices are from the tariff."""

from datetime import date
from decimal import Decimal

import jinja2
import lxml.html
import pytest
import yaml
from django.utils import timezone
from rest_framework.test import APIClient

from accounts.periods import DAY, instant
from accounts.usage.readings import Readings, Series
from billing.bills.corrections import rebill
from billing.enrollment.models import RateEnrollment
from billing.enrollment.switching import set_opening_rate
from billing.keys.issuing import make_key
from tests import make
from tests.apps.reading import read
from tests.our_word import steps
from tests.people.person import Person
from tests.usage.test_usage_keys import all_in
from tests.world import World

pytestmark = pytest.mark.django_db


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


def key_for(account, user=None):
    secret = make_key(account, user or account.owner, "Home Assistant", timezone.now()).secret
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


def intervals(key, account, period):
    found, day = [], period.start
    while day < period.end:
        last = min(day + 6 * DAY, period.last_day)
        found += read(key, account, "usage/readings/", first_day=day, last_day=last)["intervals"]
        day = last + DAY
    return found


def assert_adds_up(key, account):
    bills = list(account.bills.standing())
    assert bills
    for bill in bills:
        found = intervals(key, account, bill.period)
        assert sum(Decimal(each["cost"] or 0) for each in found) == bill.total, bill.period
        assert sum(Decimal(each["delivered_kwh"] or 0) for each in found) * 1000 == bill.delivered_wh


def prices(key, account):
    return [(each["start_at"][5:16], each["price"]) for each in read(key, account, "usage/prices/")["stretches"]]


def on_rate(account, code):
    set_opening_rate(account, code, None, "Test", account.move_in_date)


def flows(account, start, end, taken, sent):
    make.store(account, Readings(*(make.series(make.days(start, end), wh) for wh in (taken, sent))))


def test_costs_add_up_to_a_corrected_bill(world):
    world.skip_to("2026-08-01").skip_to("2026-08-05")
    steps.correct_july(world, 700)
    world.skip_to("2026-08-06")
    assert world.account.bills.count() == 2
    assert_adds_up(key_for(world.account), world.account)


def test_costs_add_up_to_a_bill_rebilled_on_another_rate(world):
    world.skip_to("2026-08-01")
    bill = world.account.bills.get()
    rebill(bill, bill, world.staff, "Wrong rate", world.today, "028")
    assert_adds_up(key_for(world.account), world.account)


def test_costs_add_up_to_a_bill_whose_undercharge_is_too_old_to_bill(owner, clock):
    account = make.account(owner, move_in="2026-01-01")
    make.use(account, "2026-01-01", "2026-02-01")
    make.bill(account, "2026-02-01")
    make.use(account, "2026-01-01", "2026-02-01", 2000)
    assert_adds_up(key_for(account), account)


def test_costs_add_up_to_estimated_bills(account):
    make.use(account, "2026-07-01", "2026-07-10")
    make.use(account, "2026-07-11", "2026-08-12")
    make.bill(account, "2026-08-05")
    make.bill(account, "2026-09-05")
    assert account.bills.count() == 2
    assert_adds_up(key_for(account), account)


def test_costs_add_up_for_a_meter_read_once_a_month(owner):
    account = make.account(owner, is_ami=False)
    edges = [instant(make.day(each)) for each in ("2026-07-01", "2026-08-03", "2026-09-01")]
    make.store(account, Series.of([(edges[0], edges[1], 900_000, False), (edges[1], edges[2], 700_000, False)]))
    make.bill(account, "2026-08-05")
    make.bill(account, "2026-09-05")
    assert_adds_up(key_for(account), account)


@pytest.mark.parametrize(("start", "end", "day", "hours"), [
    ("2026-03-01", "2026-04-01", "2026-03-08", 23), ("2026-11-01", "2026-12-01", "2026-11-01", 25)
])  # fmt: skip
def test_costs_add_up_across_a_clock_change(owner, start, end, day, hours):
    account = make.account(owner, move_in=start)
    on_rate(account, "029")
    make.use(account, start, end, 300, seconds=900)
    make.bill(account, end)
    key = key_for(account)
    assert len(read(key, account, "usage/readings/", first_day=day)["intervals"]) == 4 * hours
    assert_adds_up(key, account)


@pytest.mark.parametrize("program", ["amp", "powerpay"])
def test_costs_add_up_in_a_program_and_on_its_final_bill(world, holder, program):
    world.skip_to("2026-08-01").pay()
    world.skip_to("2026-08-10")
    assert holder.programs.do(program) is None
    world.pay("400")
    steps.through(world, "2026-08-11", "2026-09-01", "2026-09-02")
    steps.leave_on(world, "2026-09-11")
    steps.through(world, "2026-09-11", "2026-09-15")
    assert world.account.bills.count() == 3
    assert_adds_up(key_for(world.account), world.account)


def test_costs_add_up_for_a_period_with_time_off(account, staff, clock):
    world = World(account, staff, clock, readings_to="2026-09-02")
    steps.through(world, *steps.CUT_OFF_DAYS, "2026-09-03", "2026-09-04", "2026-09-08")
    assert world.is_cut_off
    steps.through(world, "2026-10-01", "2026-10-05")
    assert_adds_up(key_for(account), account)


def test_costs_add_up_with_solar_credit_earned_and_spent(account):
    on_rate(account, "067")
    make.market("2026-07-01", "2026-12-18", 30)
    flows(account, "2026-07-01", "2026-08-01", 1000, 3000)
    flows(account, "2026-08-01", "2026-09-01", 1000, 0)
    make.bill(account, "2026-08-01")
    make.bill(account, "2026-09-01")
    assert_adds_up(key_for(account), account)


def test_time_with_no_reading_is_left_out_on_unmetered_service(owner):
    account = make.business(owner, "212", use="traffic_signals", unmetered_kwh=Decimal(100))
    assert make.bill(account, "2026-08-01")
    assert read(key_for(account), account, "usage/readings/", first_day="2026-07-10")["intervals"] == []


def test_late_may_has_a_peak_when_its_billing_month_is_june(owner, clock):
    account = make.account(owner, move_in="2026-04-15", read_day=15)
    on_rate(account, "028")
    clock(date(2026, 5, 14), 20)
    assert prices(key_for(account), account) == [
        ("05-14T20:00", all_in("0.079241")),
        ("05-15T00:00", all_in("0.051016")),
        ("05-15T14:00", all_in("0.248475")),
        ("05-15T19:00", all_in("0.051016")),
    ]


def test_a_rate_change_made_and_canceled_by_the_app_moves_the_prices(world, holder):
    world.skip_to("2026-08-01").skip_to("2026-08-31")
    holder.sign_in()
    key = key_for(world.account)
    world.clock(world.today, 20)
    before = prices(key, world.account)
    assert holder.tries("post", "rates/change/", rate_code="028", accept_terms=True) is None
    assert ("09-01T14:00", all_in("0.248475")) in prices(key, world.account)
    assert holder.tries("delete", "rates/change/") is None
    assert prices(key, world.account) == before


def test_a_short_first_period_has_smaller_blocks(owner):
    account = make.account(owner, move_in="2026-12-17")
    assert read(key_for(account), account, "usage/prices/")["now"]["kwh_left_in_block"] == "237.500"


def test_the_last_kwh_of_a_block_is_not_priced_as_the_next(account):
    make.use(account, "2026-12-01", "2026-12-02", lambda at: 475_000 // 25 * (2 if at.hour == 0 else 1))
    now = read(key_for(account), account, "usage/prices/")["now"]
    assert (now["price"], now["kwh_left_in_block"]) == (all_in("0.052529"), "775.000")


def test_a_move_keeps_the_next_tenants_use_from_the_old_key(world, holder, vacant, api):
    key = key_for(world.account)
    world.skip_to("2026-08-01").pay()
    new = steps.move_home(world, api, vacant, "2026-08-10", "2026-08-10")
    world.skip_to("2026-08-09")
    assert read(key, world.account, "usage/prices/")["stretches"][-1]["end_at"] == "2026-08-10T00:00:00-05:00"
    world.skip_to("2026-08-10").skip_to("2026-08-14")
    assert read(key, world.account, "usage/readings/")["first_day"] == "2026-08-09"
    assert key.get(f"/api/v1/accounts/{new}/usage/prices/").status_code == 404
    assert_adds_up(key, world.account)


def test_a_revoked_shares_key_stays_dead_when_they_are_invited_again(holder, account):
    guest = Person.signed_up("guest", account)
    share = holder.lets_in(guest, "view")
    key = key_for(account, guest.user)
    assert holder.tries("delete", f"shares/{share}/") is None
    holder.lets_in(guest, "view")
    assert key.get(f"/api/v1/accounts/{account}/usage/prices/").status_code == 401


def test_the_holder_is_told_when_someone_else_makes_a_key(holder, account):
    guest = Person.signed_up("guest", account)
    holder.lets_in(guest, "view")
    before = len(holder.mail())
    assert guest.tries("post", "usage-keys/", name="Watching") is None
    assert len(holder.mail()) == before + 1


def test_home_and_the_key_answer_whenever_the_page_does(owner, clock, page, api):
    """A move-in with no readings, a start to come, a start called off, and a meter read once a month."""
    accounts = [
        make.account(owner, move_in="2026-12-18"),
        make.account(owner, move_in="2026-12-19"),
        make.account(owner, move_in="2026-12-25", move_out_date=date(2026, 12, 25)),
        make.account(owner, move_in="2026-11-01", is_ami=False),
        make.account(owner, move_in="2026-11-01", read_day=18),
    ]
    for each in accounts[3:]:
        make.store(each, Series.of([(instant(date(2026, 11, 1)), instant(date(2026, 12, 18), 9), 900_000, False)]))
    on_rate(accounts[4], "028")
    for each in accounts:
        assert page.get(each.url("home")).status_code == 200
        read(api, each, "home/")
        read(api, each, "usage/readings/")
        assert api.get(f"/api/v1/accounts/{each}/usage/prices/").status_code in (200, 422)


def test_the_price_for_a_rate_that_the_bill_run_must_change(owner, clock):
    """Limited Usage ends once a summer month goes over its limit."""
    account = make.account(owner)
    RateEnrollment.objects.create(account=account, rate_code="020", start_date=account.move_in_date)
    make.use(account, "2026-07-01", "2026-07-31", 2000)
    clock(date(2026, 7, 31), 18)
    said = read(key_for(account), account, "usage/prices/")["stretches"][-1]["rate_code"]
    clock(make.TODAY)
    make.use(account, "2026-07-31", "2026-09-01", 100)
    make.bill(account, "2026-08-01")
    [august] = make.bill(account, "2026-09-01")
    assert said == august.rate_code


def test_a_day_with_only_exports_keeps_its_intervals_and_is_not_the_latest(account):
    on_rate(account, "067")
    make.market("2026-07-01", "2026-12-18", 30)
    flows(account, "2026-12-01", "2026-12-05", 1000, 0)
    make.store(account, Readings(received=make.series(make.days("2026-12-05", "2026-12-06"), 500)))
    key = key_for(account)
    assert read(key, account, "usage/readings/")["first_day"] == "2026-12-04"
    hours = read(key, account, "usage/readings/", first_day="2026-12-05")["intervals"]
    assert [(hour["delivered_kwh"], hour["exported_kwh"]) for hour in hours] == [(None, "0.500")] * 24


def test_a_net_exporters_block_has_room_for_its_surplus_too(account):
    """240 kWh of surplus are netted before the first block's 475 begin to fill."""
    on_rate(account, "067")
    flows(account, "2026-12-01", "2026-12-11", 1000, 2000)
    assert read(key_for(account), account, "usage/prices/")["now"]["kwh_left_in_block"] == "715.000"


def test_general_service_starts_a_period_in_its_first_block(owner, clock):
    account = make.business(owner, "252", move_in="2026-11-01")
    make.use(account, "2026-11-01", "2026-11-30", 30_000, seconds=1800)
    clock(date(2026, 12, 1))
    parts = read(key_for(account), account, "usage/prices/")["now"]["includes"]
    assert [part["price"] for part in parts if part["code"] == "energy"] == ["0.058809"]


def test_a_key_sent_without_the_word_bearer_is_told_so(account):
    secret = make_key(account, account.owner, "Garage", timezone.now()).secret
    refused = APIClient().get(f"/api/v1/accounts/{account}/usage/prices/", headers={"Authorization": secret})
    assert (refused.status_code, refused.json()["error"]["message"]) == (
        401,
        "Put the word Bearer and a space before the key.",
    )


def test_the_pages_lines_for_home_assistant_read_real_fields(page, account):
    make.use(account, "2026-12-01", "2026-12-18")
    key = key_for(account)
    shown = lxml.html.fromstring(page.get(account.url("usage_keys")).content).get_element_by_id("configuration")
    values = []
    for source in yaml.load(shown.text, yaml.BaseLoader)["rest"]:
        answer = key.get(source["resource"]).json()
        [sensor] = source["sensor"]
        assert set(sensor["json_attributes"]) <= set(answer)
        values.append(jinja2.Template(sensor["value_template"]).render(value_json=answer))
    assert values == [all_in("0.079241"), "24.000"]
