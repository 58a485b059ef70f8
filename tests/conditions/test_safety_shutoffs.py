from decimal import Decimal

import pytest
from django.utils import timezone
from rest_framework.test import APIClient

from accounts.customers.disconnections import is_off
from billing.collections.history import pay_history
from billing.cutoffs import orders
from billing.cutoffs.conditions import declare_moratorium
from billing.cutoffs.models import SafetyShutoff, ServiceOrder
from billing.cutoffs.safety.switching import clear, shut_off
from billing.fees.charging import Tampering, charge_tampering
from billing.ledger.balances import balance_of
from tests import make
from tests.make import TODAY, day, operate, text_of, use
from tests.our_word import steps

REMEDY = "Have an electrician replace the burnt meter base"


def off(world, cause="danger", **more):
    return shut_off(world.account.premises, cause, REMEDY, world.staff, timezone.now(), **more)


def cleared(world, shutoff, method="remote", **more):
    clear(shutoff, world.staff, "Inspected", world.today, **more)
    world.work_orders(method)


def is_dark(world):
    world.work_orders()
    return is_off(world.account.premises)


def test_it_needs_no_notice_and_no_hold_stops_it(world, programs, admin):
    programs.do("medical")
    declare_moratorium(world.today, world.today, world.staff, "Heat", world.today)
    operate(admin, world.account.premises, "record-a-safety-shutoff", cause="danger", remedy=REMEDY)
    assert is_dark(world.skip_to("2026-08-01"))


def test_the_customer_is_told_why_and_what_to_do(world, page, api):
    off(world)
    account = world.account
    [alert] = api.get(f"/api/v1/accounts/{account}/home/").json()["alerts"]
    pages = [text_of(page.get(url)) for url in (account.url("home"), account.url("new_request", "outage"))]
    for told in (steps.latest_notice(world, "safety_shutoff").body, alert["text"], *pages):
        assert all(words in told for words in ("dangerous condition", REMEDY, "Call 918-555-0100"))


def test_clearing_it_orders_a_reconnection_and_leaves_no_mark(world, admin):
    told = text_of(operate(admin, off(world), "clear-it", reason="Inspected"))
    assert "within 24 hours" in told
    assert not is_dark(world)
    assert (world.balance, pay_history(world.account, world.today).disconnections) == (0, 0)


@pytest.mark.parametrize("remedy", ["payment", "medical hold", "mistake undone"])
def test_nothing_that_ends_a_cut_off_turns_it_on(world, programs, remedy):
    shutoff = off(steps.through(world, *steps.CUT_OFF_DAYS))
    match remedy:
        case "payment":
            world.pay()
        case "medical hold":
            programs.do("medical")
        case "mistake undone":
            steps.post_check(world, steps.JULY, "2026-08-20")
    assert is_dark(world.skip_to("2026-09-03"))
    assert "no longer keeps your electricity off" in steps.latest_notice(world, "safety_shutoff").body
    cleared(world, shutoff)
    assert not is_dark(world)


def test_a_powerpay_top_up_does_not_turn_it_on(world, programs):
    steps.join_powerpay(world.skip_to("2026-08-01"), programs)
    assert steps.through(world, "2026-08-11", "2026-08-12").is_cut_off
    off(world)
    world.pay("100")
    assert is_dark(world.skip_to("2026-08-13"))


def test_it_recalls_a_reconnection_that_a_crew_holds(world):
    steps.through(world, *steps.CUT_OFF_DAYS).pay()
    order = orders.release(ServiceOrder.objects.get(action="reconnect"), world.staff, timezone.now())
    off(world)
    with make.refused("order_closed", "off for safety"):
        orders.confirm(order, "remote", world.staff, world.today)


def test_clearing_it_does_not_reconnect_someone_who_is_off_for_debt(world, page):
    shutoff = off(steps.through(world, *steps.CUT_OFF_DAYS))
    assert "only once you have paid and we have cleared that" in text_of(page.get(world.account.url("home")))
    cleared(world, shutoff)
    assert "also cut off for an unpaid bill" in steps.latest_notice(world, "safety_shutoff").body
    assert is_dark(world.skip_to("2026-09-03"))
    world.pay()
    assert not is_dark(world)


def test_an_order_to_cut_off_that_is_waiting_keeps_nobody_in_the_dark(world):
    world.crew_works = False
    shutoff = off(steps.through(world, *steps.CUT_OFF_DAYS))
    clear(shutoff, world.staff, "Inspected", world.today)
    assert not is_dark(world.skip_to("2026-09-03"))


def test_each_cause_is_cleared_by_itself(world):
    danger = off(world)
    tampering = off(world, "tampering")
    cleared(world, danger)
    assert is_dark(world.skip_to("2026-08-01"))
    cleared(world, tampering)
    assert not is_dark(world)


def test_it_outlasts_the_occupant_and_the_next_is_warned_and_pays_nothing(world, api, stranger):
    shutoff = off(world.skip_to("2026-08-01"), "tampering")
    world.pay()
    steps.stop(api, world.account, "2026-08-05")
    newcomer = APIClient()
    newcomer.force_login(stranger)
    premises = world.account.premises
    preview = str(steps.apply_for(newcomer, premises, "2026-08-10", name="New Tenant", preview=True))
    assert ("off for safety" in preview, "tamper" in preview) == (True, False)
    assert "off for safety" in steps.apply_for(newcomer, premises, "2026-08-10", name="New Tenant")["answer"]

    assert is_dark(steps.through(world, "2026-08-10", "2026-08-11"))
    account = stranger.accounts.get()
    assert REMEDY in account.notices.get(kind="safety_shutoff").body
    cleared(world, shutoff, "pole")
    assert (is_dark(world), account.ledger.filter(kind="fee").count()) == (False, 0)


@pytest.mark.parametrize(
    ("cause", "method", "was_in_error", "fees"),
    [
        ("danger", "non_standard_meter", False, ["22.00"]),
        ("danger", "pole", False, []),
        ("tampering", "pole", False, ["66.00"]),
        ("tampering", "remote", False, []),
        ("tampering", "pole", True, []),
    ],
)
def test_the_reconnection_fee_follows_the_sheets(world, cause, method, was_in_error, fees):
    cleared(world, off(world, cause), method, was_in_error=was_in_error)
    assert world.entries("fee") == fees


def test_a_mistaken_shutoff_takes_its_tampering_fee_with_it(world):
    shutoff = off(world, "tampering")
    charge_tampering(world.account, Tampering(hours={"labor_meter_tech": Decimal(2)}), world.staff, "Seal", world.today)
    assert world.balance == Decimal("78.68")
    cleared(world, shutoff, was_in_error=True)
    assert world.balance == 0


def test_no_use_is_estimated_for_the_time_off_even_if_it_is_recorded_late(account, staff):
    use(account, "2026-07-01", "2026-07-21")
    make.bill(account, "2026-08-01")
    shut_off(account.premises, "danger", REMEDY, staff, timezone.now(), off_at=make.noon(day("2026-07-20")))
    assert [(bill.delivered_wh, bill.is_estimated) for bill in account.bills.all()] == [
        (480_000, False),
        (744_000, True),
    ]


def test_the_limit_on_back_billing_is_lifted_only_for_the_time_of_the_tampering(account, staff, clock):
    use(account, "2026-07-01", "2026-09-01", 500)
    make.bill(account, "2026-09-01")
    half_a_month = account.bills.first().total
    shut_off(account.premises, "tampering", REMEDY, staff, timezone.now(), tampered_date=day("2026-08-01"))
    clock(day("2027-04-01"))
    use(account, "2026-07-01", "2026-09-01")
    assert balance_of(account) == half_a_month + steps.JULY


def test_a_crew_reports_it_and_clears_it_by_the_api(account, staff):
    crew = APIClient()
    crew.force_login(staff)
    url = "/api/v1/staff/safety-shutoffs/"
    body = {"meter": make.meter_of(account).number, "cause": "danger", "remedy": REMEDY}
    made = crew.post(url, body, format="json").json()
    assert crew.post(url, body, format="json").json()["error"]["code"] == "already_off"
    assert crew.post(url, body | {"meter": "X"}, format="json").json()["error"]["code"] == "unknown_meter"
    assert [each["id"] for each in crew.get(url).json()["results"]] == [made["id"]]
    answers = [crew.post(f"{url}{made['id']}/clear/", {"reason": "Inspected"}, format="json") for _ in range(2)]
    assert [answer.status_code for answer in answers] == [200, 422]


def test_empty_premises_stay_off_until_someone_moves_in(vacant, staff):
    clear(shut_off(vacant, "danger", REMEDY, staff, timezone.now()), staff, "Inspected", TODAY)
    assert (is_off(vacant), ServiceOrder.objects.count()) == (True, 0)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"cause": "danger", "off_at": "2026-12-19T10:00"}, "in the future"),
        ({"cause": "danger", "tampered_date": "2026-12-01"}, "only for a shutoff for tampering"),
        ({"cause": "tampering", "tampered_date": "2026-12-19"}, "after the shutoff"),
    ],
)
def test_dates_that_cannot_be_are_refused(vacant, admin, given, why):
    assert why in text_of(operate(admin, vacant, "record-a-safety-shutoff", remedy=REMEDY, **given))
    assert (SafetyShutoff.objects.count(), is_off(vacant)) == (0, False)


@pytest.mark.parametrize("is_back_on", [True, False])
def test_a_mistake_that_is_found_after_clearing_costs_nothing(world, admin, is_back_on):
    shutoff = off(world, "tampering")
    charge_tampering(world.account, Tampering(hours={"labor_meter_tech": Decimal(2)}), world.staff, "Seal", world.today)
    clear(shutoff, world.staff, "Resealed", world.today)
    if is_back_on:
        world.work_orders("pole")
    operate(admin, shutoff, "it-was-our-mistake", reason="Our own crew cut the seal")
    world.work_orders("pole")
    assert (world.balance, pay_history(world.account, world.today).tampered, is_dark(world)) == (0, False, False)


def test_an_earlier_mistake_leaves_the_fee_for_later_tampering(world, admin):
    mistaken = off(world, "tampering")
    cleared(world, mistaken)
    off(world.skip_to("2026-08-01"), "tampering")
    charge_tampering(world.account, Tampering(hours={"labor_meter_tech": Decimal(2)}), world.staff, "Seal", world.today)
    admin.force_login(world.staff)
    operate(admin, mistaken, "it-was-our-mistake", reason="Our own crew cut the seal")
    assert (SafetyShutoff.objects.filter(was_in_error=True).count(), is_dark(world)) == (1, True)
    assert world.balance == steps.JULY + Decimal("78.68")


def test_powerpay_that_was_topped_up_meanwhile_is_on_once_it_is_cleared(world, programs):
    steps.join_powerpay(world.skip_to("2026-08-01"), programs)
    shutoff = off(world)
    steps.through(world, "2026-08-11", "2026-08-12").pay("100")
    assert is_dark(world)
    cleared(world, shutoff)
    assert (is_dark(world), world.entries("fee")) == (False, [])


def test_whoever_moves_in_after_it_is_cleared_gets_power_despite_the_last_occupants_debt(world, api, stranger):
    shutoff = off(steps.through(world, *steps.CUT_OFF_DAYS))
    steps.leave_on(world, "2026-09-05")
    make.account(stranger, premises=world.account.premises, move_in="2026-09-10")
    cleared(world.skip_to("2026-09-08"), shutoff)
    assert (is_dark(world), is_dark(world.skip_to("2026-09-10"))) == (True, False)
