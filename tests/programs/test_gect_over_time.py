"""The home subscribes on 31 July 2026, from 1 August. At 100%, a 30-day month costs 720 × $0.0023 = $1.66."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from accounts.periods import Month
from billing.rating.schedules import parse_schedule
from billing.tariffs.library import current_book
from billing.tariffs.publishing import publish, withdraw
from programs.gect.models import GreenPool, GreenPriceNotice
from tests.make import day
from tests.programs.conftest import Programs
from tests.programs.moving import apply_to_move, call_off_start, call_off_stop, move


@pytest.fixture(autouse=True)
def pool(db):
    return GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)


def green_charge(world):
    return sum(line.amount for line in world.account.bills.first().lines if line.code == "gect")


def bill_and_pay(world, *read_days):
    for read_day in read_days:
        world.skip_to(read_day).pay()


def publish_for_october(price, world):
    document = current_book().version("GECT", Month(2026, 10)).model_dump()
    document["items"]["A"]["price"] = price
    return publish(parse_schedule(document | {"first_month": "2026-10"}), world.staff, "Update", world.today)


@pytest.mark.parametrize("is_older_notice", [False, True])
@pytest.mark.parametrize(("second_price", "notices"), [("0.009", 2), ("0.003", 1)])
def test_a_republished_price_is_announced_again_only_if_it_differs(
    world, programs, second_price, notices, is_older_notice
):
    programs.do("gect", percent=100)
    first = publish_for_october("0.003", world)
    world.skip_to("2026-08-01")
    if is_older_notice:
        GreenPriceNotice.objects.update(new_price=None)
    withdraw(first, world.staff, "Typed wrong", world.today)
    publish_for_october(second_price, world)
    world.skip_to("2026-08-02").skip_to("2026-08-03")
    told = world.account.notices.filter(subject__contains="the price is changing")
    assert told.count() == notices
    assert f"to ${second_price} a kWh" in told.first().body


def test_a_price_replaced_late_gets_thirty_days_of_its_own(world, programs):
    programs.do("gect", percent=100)
    first = publish_for_october("0.003", world)
    bill_and_pay(world, "2026-08-01", "2026-09-01")
    world.skip_to("2026-09-28")
    withdraw(first, world.staff, "Typed wrong", world.today)
    publish_for_october("0.009", world)
    told = world.skip_to("2026-09-29").account.notices.filter(subject__contains="the price is changing").first()
    assert "for periods that end on or after Oct 29, 2026" in told.body


def test_withdrawing_where_it_moved_to_is_free_on_both_accounts(world, programs, api, vacant):
    bill_and_pay(world, "2026-08-01")
    programs.do("gect", percent=100)
    new = move(api, world.account, vacant, "2026-09-25")
    assert Programs(api, new).do("gect", "leave") is None
    world.skip_to("2026-09-01").skip_to("2026-09-25")
    assert green_charge(world) == 0


def test_a_move_says_that_a_canceled_subscription_does_not_go_with_it(world, programs, api, vacant):
    programs.do("gect", percent=100)
    bill_and_pay(world, "2026-08-01")
    programs.do("gect", "leave", when="now")
    answer = apply_to_move(api, world.account, vacant, "2026-08-20")
    assert "ends before it could start at the new address" in answer["answer"]
    assert "moves too" not in " ".join(answer["terms"])
    assert not vacant.accounts.get().green_subscriptions.exists()


@pytest.mark.parametrize("start_first", [True, False])
def test_calling_off_both_halves_of_a_move_keeps_green_energy(world, programs, api, vacant, start_first):
    programs.do("gect", percent=100)
    bill_and_pay(world, "2026-08-01")
    new = move(api, world.account, vacant, "2026-08-20")
    halves = [lambda: call_off_start(api, new), lambda: call_off_stop(api, world.account)]
    for call_off in halves if start_first else reversed(halves):
        call_off()
    bill_and_pay(world, "2026-09-01", "2026-10-01")
    assert (programs["gect"]["status"], green_charge(world)) == ("On", Decimal("1.66"))
    assert not Programs(api, new)["gect"]["is_on"]


def test_a_subscription_moved_before_its_origin_was_kept_comes_back_too(world, programs, api, vacant):
    programs.do("gect", percent=100)
    new = move(api, world.account, vacant, "2026-08-20")
    new.green_subscriptions.update(moved_from=None)
    import_module("programs.migrations.0004_link_earlier_moves").link_green_moves(apps, None)
    call_off_start(api, new)
    assert world.account.green_subscriptions.get().end_date is None


def test_a_change_made_at_the_new_address_comes_back_with_the_subscription(world, programs, api, vacant):
    programs.do("gect", percent=100)
    bill_and_pay(world, "2026-08-01")
    new = move(api, world.account, vacant, "2026-08-20")
    assert Programs(api, new).do("gect", "change", percent=50) is None
    call_off_start(api, new)
    call_off_stop(api, world.account)
    bill_and_pay(world, "2026-09-01", "2026-10-01")
    assert green_charge(world) == Decimal("0.83")


def test_calling_off_only_the_start_ends_it_with_the_old_account_and_no_wait(world, programs, api, vacant):
    programs.do("gect", percent=100)
    bill_and_pay(world, "2026-08-01")
    call_off_start(api, move(api, world.account, vacant, "2026-08-20"))
    subscription = world.skip_to("2026-08-20").account.green_subscriptions.get()
    assert (subscription.ending, subscription.rejoin_date) == ("closed", None)


def test_a_place_on_the_waiting_list_comes_back_from_a_start_that_is_called_off(world, programs, api, vacant):
    GreenPool.objects.update(size_kwh=1)
    programs.do("gect", percent=100)
    call_off_start(api, move(api, world.account, vacant, "2026-08-20"))
    assert programs["gect"]["status"] == "Waiting list"


def test_an_end_for_delinquency_overrules_a_cancellation_that_could_be_taken_back(world, programs):
    programs.do("gect", percent=100)
    world.crew_works = False
    world.skip_to("2026-08-01").skip_to("2026-08-23").skip_to("2026-09-10")
    programs.do("gect", "leave", when="now")
    world.skip_to("2026-09-22")
    assert programs.do("gect", "stay") == "not_offered"
    assert world.account.green_subscriptions.get().end_date == day("2026-10-01")
