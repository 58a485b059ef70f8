"""One call draws the home screen. The world's July bill is $132.90, due on August 22."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.payments import sandbox
from billing.payments.models import Payment
from tests import make
from tests.apps.reading import read, send, share
from tests.our_word import steps
from tests.people.person import Person
from tests.programs.conftest import Programs
from tests.world import World


def test_a_new_account_has_an_empty_screen(api, account):
    home = read(api, account, "home/")
    assert (home["name"], home["street"], home["rate_code"]) == ("Test Customer", account.premises.street, "015")
    assert (home["today"], home["move_in_date"], home["is_unmetered"]) == ("2026-12-18", "2026-07-01", False)
    absent = ("last_payment", "latest_bill_summary", "agreement", "powerpay", "pending_rate_change", "yesterday")
    assert [home[name] for name in absent] == [None] * len(absent)
    assert home["year"] == home["open_requests"] == home["payments_on_their_way"] == []


def test_it_has_the_latest_bill_and_what_can_be_done_about_it(api, world):
    home = read(api, world.skip_to("2026-08-01").account, "home/")
    bill = home["latest_bill_summary"]
    assert (bill["id"], bill["total"], bill["due_date"]) == (home["latest_bill"], "132.90", "2026-08-22")
    assert (home["statement"]["amount_due"], home["may_extend"]) == ("132.90", True)


def test_the_last_payment_is_one_that_went_through(api, world):
    world.skip_to("2026-08-01").pay("10")
    paid = world.pay("20")
    world.pay("30", behaviour="declines")
    assert read(api, world.account, "home/")["last_payment"]["id"] == paid.pk


@pytest.mark.parametrize("route", ["", "home/"])
def test_money_on_its_way_counts_even_beyond_what_is_owed(api, world, route):
    payment = world.skip_to("2026-08-01").pay("200", behaviour=None, method="bank")
    Payment.objects.filter(pk=payment.pk).update(status=Payment.Status.PROCESSING)
    home = read(api, world.account, route)
    assert (home["on_its_way"], home["statement"]["on_its_way"]) == ("200.00", "132.90")
    assert [each["id"] for each in home["payments_on_their_way"]] == [payment.pk]


@pytest.mark.parametrize("route", ["", "home/"])
def test_it_says_what_the_caller_may_do(api, owner, stranger, route):
    shared = make.account(stranger)
    share(shared, owner, "view")
    rights = read(api, shared, route)["rights"]
    assert (rights["role"], rights["may_pay"], rights["sees_medical"]) == ("viewer", False, False)


@pytest.mark.parametrize("route", ["", "home/"])
def test_it_has_a_pending_change_of_rate(api, account, route):
    send(api, account, "rates/change/", rate_code="028", accept_terms=True)
    pending = read(api, account, route)["pending_rate_change"]
    assert (pending["rate_code"], pending["start_date"]) == ("028", "2027-01-01")
    assert "Time of Day" in pending["rate_name"]


@pytest.mark.parametrize("route", ["", "home/"])
def test_powerpay_has_its_card_and_no_next_bill(api, account, staff, clock, route):
    world = World(account, staff, clock, start="2026-07-01", readings_to="2026-07-04")
    Programs(api, account).do("powerpay")
    world.pay("40")
    home = read(api, world.to("2026-07-04").account, route)
    card = home["powerpay"]
    # A day of 24 kWh costs about $4.31, so three of them leave six more.
    assert float(card["daily_cost"]) == pytest.approx(4.31, abs=0.05)
    assert float(card["balance"]) == pytest.approx(40 - 3 * 4.31, abs=0.15)
    assert (card["days_left"], card["prepaid_debt"], home["next_bill"]) == (6, "0.00", None)


def test_an_agreement_shows_with_its_installment_on_the_next_bill(api, world):
    account = world.skip_to("2026-08-01").skip_to("2026-08-23").account
    assert read(api, account, "home/")["may_agree"]
    # The debt is the bill and a late fee of 1.5%. A quarter is paid down, and the rest is halved.
    send(api, account, "agreements/", instalments=2, amount="134.89", accept_terms=True)
    home = read(api, account, "home/")
    agreement = home["agreement"]
    assert (agreement["down_payment_owed"], agreement["next_instalment"]) == ("33.72", "50.59")
    assert [extra["amount"] for extra in home["next_bill"]["extras"]] == ["50.59"]
    assert Decimal(home["next_bill"]["amount"]) == Decimal(home["projection"]["projected_total"]) + Decimal("50.59")


def test_an_alert_has_its_kind_and_figures(api, world):
    account = world.skip_to("2026-08-01").account
    send(api, account, f"bills/{account.bills.get().pk}/dispute/", amount="40.00", complaint="Too high")
    (alert,) = read(api, account, "home/")["alerts"]
    assert alert["kind"] == "dispute"
    assert "40.00" in [figure["amount"] for figure in alert["figures"]]


def test_only_open_requests_show(api, account):
    canceled = send(api, account, "requests/", kind="outage", text="Dark")
    send(api, account, "requests/", kind="tree", text="An oak")
    api.delete(f"/api/v1/accounts/{account}/requests/{canceled['id']}/")
    assert [each["kind"] for each in read(api, account, "home/")["open_requests"]] == ["tree"]


def test_it_has_the_year_and_yesterday(api, account):
    make.use(account, "2026-07-01", "2026-12-17")
    assert read(api, account, "home/")["yesterday"] is None
    make.use(account, "2026-12-17", "2026-12-18", wh=2000)
    home = read(api, account, "home/")
    july = home["year"][0]
    assert (len(home["year"]), Decimal(july["delivered_kwh"]), july["cost"]) == (6, 744, "132.90")
    assert (home["yesterday"]["first_day"], Decimal(home["yesterday"]["delivered_kwh"])) == ("2026-12-17", 48)
    assert home["yesterday"]["cost"] == read(api, account, "usage/", zoom="day", day="2026-12-17")["cost"]


def listed(api, **query):
    return api.get("/api/v1/accounts/", query).json()["results"]


def test_the_list_gives_the_callers_role_in_each_account(api, account, owner, stranger, staff):
    claimed = make.account(owner, unconfirmed_to_date=make.TODAY)
    confirmed = make.account(owner, unconfirmed_to_date=make.day("2026-12-17"))
    managed = make.account(stranger)
    share(managed, owner, "manage")
    viewed = make.account(stranger)
    share(viewed, owner, "manage", revoked_date=make.TODAY)
    share(viewed, owner, "view")
    share(viewed, staff, "manage")
    assert {each["number"]: each["role"] for each in listed(api)} == {
        account.number: "holder",
        claimed.number: "claimant",
        confirmed.number: "holder",
        managed.number: "manager",
        viewed.number: "viewer",
    }


def test_roles_take_no_query_for_each_account(api, owner, stranger):
    counts = []
    for _ in range(3):
        share(make.account(stranger), owner, "view")
        make.account(owner)
        with CaptureQueriesContext(connection) as queries:
            listed(api)
        counts.append(len(queries))
    assert counts[2] == counts[1]


@pytest.fixture
def holder(owner, account):
    return Person(owner, account)


def test_home_gives_the_most_that_autopay_will_take(world, holder):
    helper = Person.signed_up("helper", world.account)
    holder.lets_in(helper, "manage")
    steps.through(world, "2026-08-01", "2026-08-20")
    assert helper.sign_in().tries("post", "autopay/", method="card", authorize=True) is None
    sandbox.complete(world.account.saved_methods.get(), sandbox.APPROVES, world.today)
    world.crew_works = False
    steps.charge_cash_deposit(world, "200")
    steps.through(world, "2026-08-23", "2026-09-01")
    assert "Autopay will take at most $132.90" in holder.sign_in().reads("home")
    assert holder.get("home/")["draft_limit"] == "132.90"


def test_it_has_powerpays_share_of_a_top_up(world, holder):
    steps.through(world, "2026-08-01", "2026-08-10")
    steps.join_powerpay(world, holder.programs)
    assert "It takes 20% of each top-up" in holder.sign_in().reads("home")
    assert holder.get("home/")["powerpay"]["debt_percent"] == 20


def test_it_has_the_phone_numbers_of_the_shutoff_card(world, holder):
    steps.through(world, *steps.NOTICE_DAYS, "2026-08-24")
    assert "800-522-8154" in holder.sign_in().reads("home")
    home = holder.get("home/")
    assert (home["utility"]["phone"], home["cut_off"]["commission_phone"]) == ("918-555-0100", "800-522-8154")
