"""The quote is for a temporary service: $300 to install it and $200 to remove it."""

from decimal import Decimal

import pytest

from billing.agreements.agreeing import accept as agree
from billing.requests import handling
from billing.requests.advances import steps as advances
from billing.requests.advances.holding import amount_to_pay
from tests import make
from tests.conditions.test_meter_tests import alarms
from tests.make import operate, text_of
from tests.our_word import steps


def asked(world, kind="temporary-service", **more):
    return handling.open_request(
        world.account, kind, "A building site", world.account.owner, make.noon(world.today), **more
    )


def quoted(world):
    request = asked(world)
    handling.price_temporary_service(request, Decimal(300), Decimal(200), "", world.staff, world.today)
    return request


def accepted(world):
    request = quoted(world)
    advances.accept(request, world.account.owner, world.today)
    return request


def started(world):
    request = accepted(world)
    world.payment = world.pay("500")
    advances.start_work(request, "", world.staff, world.today)
    return request


def test_temporary_service_from_asking_to_removal(world, page, admin):
    account = world.account
    page.post(account.url("new_request", "temporary-service"), {"text": "A building site, until spring"})
    request = account.requests.get()
    operate(admin, request, "price-the-temporary-service", text="One pole.", installation_cost=300, removal_cost=200)
    assert "Its advance is $500.00" in text_of(page.get(account.url("home")))
    page.post(account.url("accept_advance", request.pk), {"amount": "500.00", "accept": "on"})
    assert "Pay $500.00" in text_of(page.get(request.get_absolute_url()))
    world.pay("500")
    assert (request.advance.stage, world.balance, "advances_paid" in alarms(admin)) == ("paid", 0, True)
    operate(admin, request, "start-the-work", text="On Monday.")
    operate(admin, request, "close", text="It is removed.", unspent="45.50")
    assert (steps.refunded(account), world.balance, request.advance.held) == (Decimal("45.50"), 0, Decimal("454.50"))


def test_an_app_accepts_the_amount_that_it_was_shown_and_pays_it(world, api):
    url = f"/api/v1/accounts/{world.account}/requests/{quoted(world).pk}/"
    assert api.get(url).json()["advance"]["stage"] == "quoted"
    answers = [
        api.post(f"{url}accept/", {"amount": amount, "accept_terms": True}, format="json").json()
        for amount in ("400.00", "500.00", "500.00")
    ]
    assert (answers[0]["error"]["code"], answers[2]["error"]["code"]) == ("offer_changed", "already_accepted")
    payment = {"amount": answers[1]["advance"]["to_pay"], "method": "card"}
    made = api.post(
        f"/api/v1/accounts/{world.account}/payments/", payment, format="json", headers={"Idempotency-Key": "a"}
    )
    assert (made.status_code, payment["amount"]) == (201, "500.00")


@pytest.mark.parametrize(("feet", "has_advance"), [(300, False), (900, True)])
def test_a_homes_advance_for_a_line_is_its_share(world, admin, feet, has_advance):
    request = asked(world, "line-extension", feet=feet, monthly_kwh=365)
    operate(admin, request, "price-the-line", text="Surveyed.", cost=9000, cost_of_free_feet=1500)
    request.refresh_from_db()
    assert [each.amount for each in request.advances.all()] == ([request.customer_share] if has_advance else [])


def test_a_businesss_advance_is_what_our_engineers_give(owner, admin):
    request = handling.open_request(
        make.business(owner), "line-extension", "A shop", owner, make.noon(make.TODAY), 900, 5000
    )
    costs = {"text": "Surveyed.", "cost": 9000, "cost_of_free_feet": 1500}
    operate(admin, request, "price-the-line", **costs)
    assert request.advance is None
    operate(admin, request, "price-the-line", business_advance="4340.68", **costs)
    operate(admin, request, "record-their-acceptance", reason="By phone")
    assert request.advance.unpaid == Decimal("4340.68")


@pytest.mark.parametrize("paid", ["0", "499.99"])
def test_work_waits_for_the_whole_advance(world, paid):
    request = accepted(world)
    if Decimal(paid):
        world.pay(paid)
    with make.refused("advance_unpaid"):
        advances.start_work(request, "", world.staff, world.today)
    with make.refused("work_not_started"):
        handling.close(request, "Done", world.staff, world.today)


def test_an_unpaid_advance_is_no_debt_and_autopay_leaves_it(world):
    world.turn_on_autopay()
    request = accepted(world)
    steps.through(world, "2026-08-01", "2026-08-22", "2026-08-23", "2026-09-01")
    assert steps.autopay_payments(world) == [("2026-08-22", steps.JULY)]
    assert (steps.statement(world).amount_due, request.advance.unpaid) == (steps.JULY, 500)
    steps.assert_unharmed(world)


def test_service_is_paid_first_and_the_amount_to_pay_allows_for_it(world):
    request = accepted(world.skip_to("2026-08-01"))
    assert amount_to_pay(request.advance) == 500 + steps.JULY
    world.pay("500")
    assert (world.balance, amount_to_pay(request.advance)) == (0, steps.JULY)
    steps.post_check(world, steps.JULY, "2026-08-01")
    assert request.advance.stage == "paid"


def test_credit_from_before_is_not_taken(world):
    world.pay("200")
    request = accepted(world.skip_to("2026-08-01"))
    world.pay("30")
    assert (request.advance.held, world.balance) == (30, steps.JULY - 200)


def test_money_for_an_advance_does_not_pay_off_an_agreement(world):
    agree(world.skip_to("2026-08-01").account, 6, None, world.account.owner, world.today)
    request = accepted(world)
    world.pay(amount_to_pay(request.advance))
    assert (request.advance.stage, world.account.agreements.get().status) == ("paid", "active")


def test_a_returned_payment_leaves_the_advance_unpaid_and_nothing_late(world, admin):
    request = started(world)
    world.skip_to("2026-08-01").pay()
    steps.take_back(world.skip_to("2026-08-25"), world.payment)
    steps.through(world, "2026-08-26", "2026-08-28")
    assert {demand.amount for demand in world.account.payment_demands.all()} == {steps.JULY}
    assert (request.advance.unpaid, world.balance) == (500, 0)
    steps.assert_unharmed(world)
    admin.force_login(world.staff)
    assert "advances_returned" in alarms(admin)


def test_canceling_before_the_work_refunds_it_all(world, api):
    request = accepted(world)
    world.pay("500")
    api.delete(f"/api/v1/accounts/{world.account}/requests/{request.pk}/")
    assert (steps.refunded(world.account), world.balance, request.advance) == (500, 0, None)


def test_a_refund_first_settles_what_the_account_owes(world, admin):
    request = accepted(world)
    world.pay("500")
    world.skip_to("2026-08-01")
    operate(admin, request, "call-it-off", text="The city refused the permit.")
    assert (steps.refunded(world.account), world.balance) == (500 - steps.JULY, 0)


def test_a_refund_is_stopped_if_its_payment_comes_back(world):
    request = accepted(world)
    payment = world.pay("500")
    handling.cancel(request, world.account.owner)
    steps.take_back(world, payment)
    assert (steps.refunded(world.account), world.balance) == (0, 0)


def test_it_cannot_be_canceled_or_priced_again_once_work_has_started(world):
    request = started(world)
    with make.refused("work_started"):
        handling.cancel(request, world.account.owner)
    with make.refused("work_started"):
        handling.price_temporary_service(request, Decimal(900), Decimal(0), "", world.staff, world.today)
    with make.refused("bad_amount"):
        handling.close(request, "Done", world.staff, world.today, unspent=Decimal("500.01"))
    assert world.account.requests.get().is_open


def test_a_new_price_needs_a_new_acceptance(world):
    request = accepted(world)
    world.pay("100")
    handling.price_temporary_service(request, Decimal(700), Decimal(200), "", world.staff, world.today)
    assert (request.advance.stage, request.advance.amount, steps.refunded(world.account)) == ("quoted", 900, 100)


def test_a_prepaid_balance_is_not_drained_for_it(world, programs):
    steps.join_powerpay(world.skip_to("2026-08-01"), programs)
    request = accepted(world.skip_to("2026-08-02"))
    world.pay("50")
    balance = world.balance
    assert request.advance.held == 0
    world.pay(amount_to_pay(request.advance))
    assert request.advance.stage == "paid"
    assert world.balance <= balance


def test_a_returned_payment_takes_nothing_from_a_prepaid_balance(world, programs):
    steps.join_powerpay(world.skip_to("2026-08-01"), programs)
    request = accepted(world.skip_to("2026-08-02"))
    world.pay("50")
    balance = world.balance
    steps.take_back(world, world.pay(amount_to_pay(request.advance)))
    assert (request.advance.held, world.balance) == (0, balance)
    assert steps.cut_off_notices(world) == []


@pytest.mark.parametrize("credit", [200, 600])
def test_a_returned_payment_is_not_made_up_from_earlier_credit(world, credit):
    world.pay(credit)
    request = accepted(world.skip_to("2026-08-01"))
    steps.take_back(world, world.pay("500"))
    assert (request.advance.held, world.balance) == (0, steps.JULY - credit)


def test_a_returned_part_payment_leaves_the_other_part(world):
    request = accepted(world)
    first = world.pay("300")
    world.pay("200")
    steps.take_back(world, first)
    assert (request.advance.held, world.balance) == (200, 0)


def test_a_deposit_that_comes_back_is_not_taken_for_it(world):
    request = accepted(world)
    steps.charge_cash_deposit(world, "300")
    world.skip_to("2026-08-01").pay()
    steps.leave_on(world, "2026-08-05")
    steps.through(world, "2026-08-05", "2026-08-06")
    assert (request.advance.held, world.balance) == (0, 0)
    assert steps.refunded(world.account) == 300 - world.account.bills.first().total


@pytest.mark.parametrize(("paid", "refunded", "is_open"), [(200, 200, False), (500, 0, True)])
def test_a_closed_account_gets_back_an_advance_that_it_did_not_finish_paying(world, paid, refunded, is_open):
    accepted(world)
    world.pay(paid)
    steps.leave_on(world, "2026-08-01")
    assert "we cancel the request and refund" in steps.latest_notice(world, "moving_out").body
    world.skip_to("2026-08-01").pay()
    assert steps.refunded(world.skip_to("2026-08-21").account) == 0
    world.skip_to("2026-08-22")
    assert (steps.refunded(world.account), world.account.requests.get().is_open) == (refunded, is_open)
    assert world.balance == 0


def test_canceling_says_what_becomes_of_a_payment_that_is_on_its_way(world):
    request = accepted(world)
    steps.start_bank_debit(world, "500")
    handling.cancel(request, world.account.owner)
    assert "$500.00 is still on its way" in request.messages.last().text


def test_staff_can_stop_asking_for_one_that_came_back_after_the_work(world, admin):
    request = started(world)
    handling.close(request, "Done", world.staff, world.today)
    steps.take_back(world, world.payment)
    operate(admin, request.advance, "stop-asking-for-it", reason="It is billed as an adjustment")
    world.pay("50")
    assert (request.advance.unpaid, world.balance, "advances_returned" in alarms(admin)) == (0, -50, False)
