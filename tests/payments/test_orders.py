"""The queue as a metering system sees it, on Wednesday 2 September: the first day that a cut-off is allowed."""

from decimal import Decimal

import pytest
from rest_framework.test import APIClient

from billing.cutoffs.conditions import declare_moratorium
from billing.disputes.disputing import open_dispute


class Field:
    def __init__(self, staff):
        self.client = APIClient()
        self.client.force_login(staff)

    @property
    def queue(self):
        return self.client.get("/api/v1/staff/orders/").json()["results"]

    def do(self, order, step, **body):
        answer = self.client.post(f"/api/v1/staff/orders/{order['id']}/{step}/", body).json()
        return answer["error"]["code"] if "error" in answer else answer["status"]


@pytest.fixture
def field(world, staff):
    world.crew_works = False
    world.to("2026-08-01").skip_to("2026-08-23").skip_to("2026-08-31").skip_to("2026-09-02")
    return Field(staff)


def test_an_order_must_be_released_before_it_is_done(world, field):
    [order] = field.queue
    assert (order["action"], order["meter"]) == ("disconnect", world.account.premises.meters.get().number)
    assert field.do(order, "confirm", method="remote") == "not_released"
    assert field.do(order, "release") == "released"
    assert not world.is_cut_off
    assert [field.do(order, "confirm", method="remote") for _ in "12"] == ["done", "done"]
    assert (world.is_cut_off, field.queue) == (True, [])


@pytest.mark.parametrize(
    ("hour", "answer"), [(7, "outside_hours"), (8, "released"), (14, "released"), (15, "outside_hours")]
)
def test_only_from_eight_to_three(world, field, hour, answer):
    world.clock(world.today, hour)
    assert field.do(field.queue[0], "release") == answer


@pytest.mark.parametrize(("hour", "answer"), [(11, "released"), (12, "outside_hours")])
def test_on_a_friday_only_until_noon(world, field, hour, answer):
    world.skip_to("2026-09-04")
    world.clock(world.today, hour)
    assert field.do(field.queue[0], "release") == answer


def test_a_part_payment_delays_the_order_once(world, field):
    [order] = field.queue
    field.do(order, "release")
    world.pay("5")
    assert (field.queue, field.do(order, "release")) == ([], "order_closed")
    assert len(world.skip_to("2026-09-02").account.service_orders.all()) == 1
    assert len(world.to("2026-09-03").account.service_orders.all()) == 2
    world.pay("5")
    assert field.do(field.queue[0], "release") == "released"


def test_protections_are_checked_again_on_release(world, field, staff):
    [order] = field.queue
    declare_moratorium(world.today, world.today, staff, "Ice", world.today)
    assert (field.do(order, "release"), field.queue) == ("moratorium", [])


def test_a_dispute_withdraws_it(world, field, owner):
    open_dispute(world.account.bills.last(), Decimal("132.90"), "Not mine", owner, world.today)
    assert field.queue == []


def test_a_worse_forecast_recalls_a_release(world, field):
    field.do(field.queue[0], "release")
    field.client.post("/api/v1/staff/forecasts/", {"date": world.today, "low_f": "80", "heat_index_f": "104"})
    assert (field.queue[0]["status"], field.do(field.queue[0], "release")) == ("waiting", "heat")


def test_a_cut_off_that_crossed_with_a_payment_is_undone_for_free(world, field):
    [order] = field.queue
    field.do(order, "release")
    world.pay()
    assert field.do(order, "confirm", method="pole") == "done"
    [back_on] = field.queue
    field.do(back_on, "confirm", method="pole")
    assert (back_on["action"], world.is_cut_off, world.entries("fee")) == ("reconnect", False, [])


@pytest.mark.parametrize(
    ("method", "after_hours", "fees"),
    [
        ("remote", True, []),
        ("non_standard_meter", False, ["22.00"]),
        ("non_standard_meter", True, ["56.00"]),
        ("pole", False, ["66.00"]),
        ("pole", True, ["171.00"]),
        ("ct_meter", False, ["55.00"]),
        ("ct_meter", True, ["168.00"]),
    ],
)
def test_reconnection_fees(world, field, method, after_hours, fees):
    world.work_orders()
    world.pay()
    field.do(field.queue[0], "confirm", method=method, after_hours=after_hours)
    assert world.entries("fee") == fees


def test_an_old_notice_lapses_and_a_new_one_is_needed(world, field):
    world.skip_to("2026-10-08")
    assert (field.queue, world.told(channel="letter", kind="cut_off_notice")[-1]) == ([], ("10-08", "cut_off_notice"))


def test_the_customers_app_is_told_the_same(world, field, api):
    told = api.get(f"/api/v1/accounts/{world.account}/").json()["cut_off"]
    assert (told["stage"], told["earliest_date"], told["amount"]) == ("noticed", "2026-09-02", "132.90")
    assert api.get("/api/v1/staff/orders/").status_code == 403
